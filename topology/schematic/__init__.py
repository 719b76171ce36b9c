"""The track diagram: `layout` says where the track goes, and `svg` draws it with all that stands on it."""
