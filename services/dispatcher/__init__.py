"""The dispatcher of a line (D4, D5)."""
