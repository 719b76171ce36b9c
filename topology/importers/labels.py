"""Sees that a drawing tells each signal, set of points and end from the others of its kind."""

from collections import Counter
from dataclasses import replace

from blockpost.topology.importers.layout import LONGEST_TEXT, Layout, Node


def tell_labels_apart(layout: Layout) -> None:
    shown = Counter(("signal", signal.label or signal.id) for signal in layout.signals.values())
    shown.update((_kind(node), node.label or name) for name, node in layout.nodes.items())

    def distinct(kind: str, name: str, label: str | None) -> str | None:
        if label is None or label == name or shown[kind, label] == 1:
            return label
        suffix = f" ({name})"
        return label[: LONGEST_TEXT - len(suffix)] + suffix

    layout.signals = {port: replace(s, label=distinct("signal", s.id, s.label)) for port, s in layout.signals.items()}
    for name, node in layout.nodes.items():
        node.label = distinct(_kind(node), name, node.label)
    repeated = (f"{label} ({count})" for (_, label), count in shown.items() if count > 1)
    layout.note_all("Names that repeat have the id added to their labels", repeated)


def _kind(node: Node) -> str:
    return "end" if node.is_end else node.kind
