"""Text to the tree of `syntax`: `tokens`, then `parser` for terms and `declarations` for files."""
