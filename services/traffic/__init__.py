"""The automatic signaller, which works trains through ordinary commands."""
