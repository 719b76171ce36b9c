"""Takes one device or node through the rules of its kind."""
