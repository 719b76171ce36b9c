"""Authenticated frames, the safe link that carries them, and the transports beneath."""
