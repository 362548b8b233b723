"""Datalog: its syntax, its reader, safety, strata and magic sets."""
