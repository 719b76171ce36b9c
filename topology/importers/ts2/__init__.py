"""Simulations of TS2, the Train Signalling Simulation game."""
