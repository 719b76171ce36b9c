"""Chaos against real processes and sockets."""
