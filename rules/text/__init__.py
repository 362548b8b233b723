"""Text in and out: files, places, errors, the scanner and the notation for values."""
