"""Converters from other programs' layouts to station files."""
