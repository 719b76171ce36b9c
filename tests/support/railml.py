"""Writes small railML files of either version."""


def tag(kind, *children, **attributes):
    written = "".join(f' {name}="{value}"' for name, value in attributes.items() if value is not None)
    return f"<{kind}{written}>{''.join(children)}</{kind}>\n"


def link(name, **attributes):
    """railML 2: "x>" is joined to "x<"."""
    stem, (own, other) = name[:-1], "ab" if name[-1] == ">" else "ba"
    return tag("connection", id=f"{stem}_{own}", ref=f"{stem}_{other}", **attributes)


def track(name, length_m, begin, end, *items):
    """railML 2. An end is a connection, "]ID" for a buffer stop, the id of an open end, or empty."""

    def limit(end):
        if not end or end[-1] in "<>":
            return end and link(end)
        return tag("bufferStop", id=end[1:]) if end[0] == "]" else tag("openEnd", id=end)

    def those(*kinds):
        return "".join(item for item in items if item.split()[0][1:] in kinds)

    ends = tag("trackBegin", limit(begin), pos=0), tag("trackEnd", limit(end), pos=length_m)
    return tag(
        "track",
        tag("trackTopology", *ends, tag("connections", those("switch", "crossing"))),
        tag("trackElements", tag("speedChanges", those("speedChange")), tag("levelCrossings", those("levelCrossing"))),
        tag(
            "ocsElements",
            tag("signals", those("signal")),
            tag("trainDetectionElements", those("trainDetector", "trackCircuitBorder")),
            tag("derailers", those("derailer")),
        ),
        id=name,
    )


def signal(name, pos, way, /, **attributes):
    return tag("signal", id=name, pos=pos, dir=way, **{"type": "main", **attributes})


def switch(name, pos, branch, orientation, course="left"):
    return tag("switch", link(branch, orientation=orientation, course=course), id=name, pos=pos)


def railml2(*tracks, more=""):
    infrastructure = tag("infrastructure", tag("tracks", *tracks), more, id="inf", name="Sketch")
    return tag("railml", infrastructure, xmlns="http://www.railml.org/schemas/2013")


def placed(kind, name, element, pos, *children, way="both", **attributes):
    """railML 3."""
    spot = tag("spotLocation", netElementRef=element, pos=pos, applicationDirection=way)
    return tag(kind, spot, *children, id=name, **attributes)


_HOLDERS = {
    "signalIS": "signalsIS",
    "switchIS": "switchesIS",
    "levelCrossingIS": "levelCrossingsIS",
    "speedSection": "speeds",
}


def railml3(lengths_m, relations, *items, interlocking=""):
    """A relation "a1-b0" joins the end of a to the start of b, and is its own id. With "/" no train can pass."""

    def relation(name):
        one, other = name.replace("/", "-").split("-")
        ends = tag("elementA", ref=one[:-1]), tag("elementB", ref=other[:-1])
        way = "None" if "/" in name else "Both"
        return tag("netRelation", *ends, id=name, positionOnA=one[-1], positionOnB=other[-1], navigability=way)

    elements = (tag("netElement", id=name, length=length_m) for name, length_m in lengths_m.items())
    topology = tag("topology", tag("netElements", *elements), tag("netRelations", *map(relation, relations.split())))
    held = (tag(_HOLDERS.get(kind := item.split()[0][1:], f"{kind}s"), item) for item in items)
    infrastructure = tag("infrastructure", topology, tag("functionalInfrastructure", *held), id="inf")
    assets = tag("interlocking", tag("assetsForIL", interlocking))
    return tag("railML", infrastructure, assets, xmlns="https://www.railml.org/schemas/3.2")


def passing_loop(*on_main, more=""):
    """railML 2: W - A> - 1 = (<B1 C1>, <B2 C2>) = 2 - <D - E, with both sets of points placed mid-track."""
    signals = [signal("A", 900, "up", function="home", name="Å"), signal("D", 1700, "down", function="home")]
    signals += [signal("B1", 1100, "down"), signal("C1", 1500, "up")]
    points = switch("1", 1000, "w>", "outgoing"), switch("2", 1600, "e>", "incoming", "right")
    loop = track("loop", 600, "w<", "e<", signal("B2", 100, "down"), signal("C2", 500, "up"))
    return railml2(track("main", 2600, "W", "E", *signals, *points, *on_main), loop, more=more)


def notes(imported):
    return "\n".join(imported.notes)
