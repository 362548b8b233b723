"""All that proposes candidates, covers and counterexamples. Nothing here is trusted."""
