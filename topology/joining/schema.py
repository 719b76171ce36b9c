"""The shape of a line file."""

from typing import Annotated, Literal

from pydantic import Field

from blockpost.topology.file.schema import CabinetEntry, HostEntry, Id, NetworkEntry, Table, Text
from blockpost.topology.plan import Control


class StationEntry(Table):
    file: Text
    """A station file, from this file's folder; or the name of a bundled station."""
    label: Text | None = None
    control: Control = "dispatcher"
    """Who works it until it is first handed over (D4)."""


class LineFile(Table):
    """A Blockpost line: stations, and the line ends at which they meet."""

    format: Literal[1]
    name: Text
    stations: Annotated[dict[Id, StationEntry], Field(min_length=2, max_length=100)]
    joins: list[Annotated[list[Text], Field(min_length=2, max_length=2)]]
    """Pairs of line ends, each written STATION/END."""
    network: NetworkEntry = Field(default_factory=NetworkEntry)
    hosts: dict[Id, HostEntry] = {}
    cabinets: dict[Id, CabinetEntry] = {}
    included: dict[Text, str] = {}
    """The text of each station file. A bundle carries them so."""
