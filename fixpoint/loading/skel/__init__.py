"""A Skel file as a language. `rules.skel` reads it; this joins it to Python."""

from fixpoint.loading.skel.loading import check_skel, load_skel, stub_module

__all__ = ["check_skel", "load_skel", "stub_module"]
