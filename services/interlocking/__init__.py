"""The central interlocking: it decides what every field object may do."""
