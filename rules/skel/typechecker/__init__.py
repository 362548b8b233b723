"""The tree of `syntax` to `core`: `bodies` and `patterns` check types, and `emission` builds."""
