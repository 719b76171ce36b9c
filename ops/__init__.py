"""Running and working a station."""
