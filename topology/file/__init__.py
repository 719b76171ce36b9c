"""Reading a station file: its text, its shape, and the checks on what it says."""
