"""Whole stations in virtual time."""
