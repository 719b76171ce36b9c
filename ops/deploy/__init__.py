"""Bundles that put a station on several machines."""
