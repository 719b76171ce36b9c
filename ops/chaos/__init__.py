"""Chaos testing: faults, scenarios and the oracle, for a station in virtual time or on real processes."""
