"""Station work (S1 to S12), one module to a rule. S7 is in the field actors."""
