"""A line: station files, unchanged, joined by their line ends."""
