"""Scenario files: at this time or event, do this; expect that."""
