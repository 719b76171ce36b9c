"""The blockpost command."""
