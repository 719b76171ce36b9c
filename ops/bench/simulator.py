"""How fast the simulator runs."""

import time
from collections.abc import Iterator

from blockpost.ops.bench.figure import Figure
from blockpost.ops.chaos.campaign import simulate_seed
from blockpost.topology.load import load_station

_SEEDS = {"loop": (1, 2, 3, 4), "demo": (1, 2)}


def speed() -> Iterator[Figure]:
    for name, seeds in _SEEDS.items():
        station, start = load_station(name), time.process_time()
        simulated_s = sum(simulate_seed(station, seed).seconds for seed in seeds)
        ratio = simulated_s / (time.process_time() - start)
        yield Figure(f"sim_{name}", f"{name}, simulated with faults on one core", ratio, "times real time")
