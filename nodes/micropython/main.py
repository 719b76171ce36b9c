"""A Blockpost field node for an ESP32 or a Pico W. MicroPython runs this file at power-on: see docs/nodes.md."""

import json
from time import sleep_ms

from node import Node
from uplink import Uplink

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_TURN_MS = 10


def read(name: str) -> "dict[str, Any]":
    try:
        with open(name) as file:
            document: dict[str, Any] = json.load(file)
    except (OSError, ValueError):
        raise ValueError(name + " is not on the board, or is not JSON")
    return document


def run(node: Node, uplink: Uplink) -> None:
    while True:
        node.work()
        if uplink.connected:
            node.guard.arm()
            for frame in node.link.flush(node.now()):
                uplink.send(frame)
        elif not node.busy and node.link.order is None:  # Connecting can block, so a throw or a lease ends first.
            uplink.connect(node.now())
        heard = uplink.poll(node.now())
        if heard is None:
            sleep_ms(_TURN_MS)
        else:
            node.link.receive(node.now(), heard)


def main() -> None:
    settings, board = read("node.json"), read("board.json")
    node = Node(settings, board.get("outputs", {}), board.get("inputs", {}))
    try:
        run(node, Uplink(board["wifi"], settings["mqtt"]))
    finally:
        node.guard.drop()


if __name__ == "__main__":
    main()
