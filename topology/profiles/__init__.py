"""Signalling profiles. Each is part of a station file, which a station's own is laid over."""
