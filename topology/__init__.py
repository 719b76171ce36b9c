"""The track plan, its file format, and everything that is derived from it."""
