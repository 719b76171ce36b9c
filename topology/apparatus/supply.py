"""S11: the station's power supply. It is only read. The battery bridges a changeover between the feeders."""

from blockpost.topology.apparatus.kind import Kind

KIND = Kind(
    "supply",
    states={"main": "on_main", "standby": "on_standby", "battery": "on_battery"},
    otherwise="lost",
    safe="main",
    travel_s=1.3,
    passes_through="battery",
    faults={"no_power": "lost", "feeders_failed": "battery", "main_failed": "standby"},
    alarms={"standby": "on the standby feeder (S11)", "battery": "on battery (S11)", "lost": "power lost (S11)"},
)
