"""Between stations (D1 to D4)."""
