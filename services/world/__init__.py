"""The simulated physical railway: trains, blades, lamps, rails and barriers."""
