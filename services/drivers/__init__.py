"""Drivers join a field actor's named inputs and outputs to a device."""
