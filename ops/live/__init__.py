"""Running a station as real processes."""
