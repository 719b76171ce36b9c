"""The process that reads a station file for a supervisor that is reloading."""

import pickle
import sys

from blockpost.ops.errors import UserError
from blockpost.ops.live.setup import placed, setup_for
from blockpost.topology.load import load_station
from blockpost.topology.problems import StationError


def main() -> None:
    source, master = pickle.load(sys.stdin.buffer)
    try:
        setup = setup_for(placed(load_station(source.station), source), source, master)
    except (StationError, UserError) as error:
        sys.exit(str(error))
    pickle.dump(setup, sys.stdout.buffer)


if __name__ == "__main__":
    main()
