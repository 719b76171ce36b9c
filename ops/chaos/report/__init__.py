"""What `sim` and `chaos` write for people and for CI."""
