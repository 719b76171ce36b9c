"""Transports move opaque frames. Nothing about safety rests on them."""
