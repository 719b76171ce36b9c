"""S5: the horn and lamps that warn track workers in a zone. They sound unless they are kept quiet."""

from blockpost.topology.apparatus.kind import Kind

KIND = Kind(
    "warning",
    states={"on": "sounding"},
    otherwise="off",
    safe="on",
    output="quiet",
    fed="off",
    stands_at="sections",
    faults={"failed_horn": "off"},
    failure="the warning does not follow its order (S5)",
)
