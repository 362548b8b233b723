"""Proof files, certificates, and the pipelines of `prove` and `analyze`."""
