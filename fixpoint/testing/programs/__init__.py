"""Random programs: what they are made of, how they are drawn, and how they are shrunk."""
