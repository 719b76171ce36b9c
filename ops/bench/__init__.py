"""Measures the figures in the manual."""
