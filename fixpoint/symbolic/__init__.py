"""From the rules and the concrete filters of a language to Horn clauses over integers."""
