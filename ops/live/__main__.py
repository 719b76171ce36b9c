"""The supervisor's entry point. `blockpost run` replaces itself with this, and hands over an open file."""

import os
import pickle
import signal
import sys


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Until there are children to stop, Ctrl-C just ends us.
    from blockpost.ops.live.station import LiveStation

    with os.fdopen(int(sys.argv[1]), "rb") as handover:
        launch = pickle.load(handover)
    LiveStation(launch).run()


if __name__ == "__main__":
    main()
