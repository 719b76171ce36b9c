"""Random stations: parallel tracks with crossovers, sidings, loops, diamonds, slips and signals."""

import random
from itertools import count


class Layout:
    def __init__(self, seed):
        self._chance, self._numbers = random.Random(seed), count(1)
        self.pieces, self.signals = [], {}
        self._tables = {name: [] for name in ("ends", "points", "diamonds", "signals")}
        self._rows = [self._begin() for _ in range(self._chance.randint(1, 3))]
        for _ in range(self._chance.randint(2, 4)):
            row = self._chance.randrange(len(self._rows))
            wide = (self._crossover, self._crossover, self._diamond, self._slip) if row else ()
            self._chance.choice((self._siding, self._loop, *wide))(row)
        for row in self._rows:
            self._piece(self._joint(row, west=True), self._end(), self._section(), 700)

    @property
    def text(self):
        track = "".join(
            f'{{ from = "{a}", to = "{b}", section = "{s}", length_m = {m} }},\n' for a, b, s, m in self.pieces
        )
        signals = [
            f'{name} = {{ at = "{at}", towards = "{self._beyond(at, east)}", {rest} }}'
            for name, (at, east, rest) in self.signals.items()
        ]
        tables = "".join(
            f"[{name}]\n" + "\n".join(rows) + "\n" for name, rows in (self._tables | {"signals": signals}).items()
        )
        return f'format = 1\nname = "Random"\nspeed_kmh = 40\ntrack = [\n{track}]\n{tables}'

    def _beyond(self, joint, east):
        """Every piece is laid from west to east."""
        return next(section for a, b, section, _ in self.pieces if joint == (a if east else b))

    def _name(self, prefix):
        return f"{prefix}{next(self._numbers)}"

    def _section(self):
        return self._name("T")

    def _piece(self, west, east, section, length_m=None):
        # Some legs are shorter than the clearance, so that their neighbours foul.
        self.pieces.append((west, east, section, length_m or self._chance.choice([25, 50, 50, 80])))

    def _end(self, kinds=("line", "buffer")):
        name = self._name("E")
        self._tables["ends"].append(f'{name} = {{ kind = "{self._chance.choice(kinds)}" }}')
        return name

    def _points(self, rest=""):
        name = self._name("P")
        self._tables["points"].append(f"{name} = {{ {rest} }}")
        return name

    def _signal(self, joint, east, *, home=False):
        overlap = f", overlap_m = {self._chance.choice([0, 0, 45])}"
        kinds = ['kind = "shunt"', 'kind = "exit"' + overlap, 'kind = "exit", shunt = true' + overlap]
        self.signals[self._name("S")] = joint, east, 'kind = "home"' if home else self._chance.choice(kinds)

    def _joint(self, leg, *, east=False, west=False):
        """Lays a leg to a new joint, with home signals as asked and others by chance."""
        joint = self._name("j")
        self._piece(leg[0], joint, leg[1])
        self._signals_at(joint, east, west)
        return joint

    def _signals_at(self, joint, east=False, west=False):
        for way, home in ((True, east), (False, west)):
            if home or (not east and not west and self._chance.random() < 0.3):
                self._signal(joint, way, home=home)

    def _begin(self):
        joint = self._name("j")
        self._piece(self._end(), joint, self._section(), 700)
        self._signals_at(joint, east=True)
        return joint, self._section()

    def _lead_into(self, leg, port, section):
        """From an open leg, over a plain track, to a port of new pointwork."""
        if leg[0].startswith("j"):
            self._piece(leg[0], port, section)
            return
        plain = self._joint(leg), self._section()
        self._piece(self._joint(plain), port, section)

    def _siding(self, row):
        points, section = self._points(), self._section()
        if self._chance.random() < 0.5:
            self._lead_into(self._rows[row], f"{points}.toe", section)
            self._piece(self._joint((f"{points}.reverse", section)), self._end(["buffer"]), self._section(), 150)
            self._rows[row] = f"{points}.normal", section
        else:
            self._lead_into(self._rows[row], f"{points}.normal", section)
            self._piece(self._joint((self._end(["buffer"]), self._section())), f"{points}.reverse", section)
            self._rows[row] = f"{points}.toe", section

    def _loop(self, row):
        west, east, sections = self._points(), self._points(), (self._section(), self._section())
        self._lead_into(self._rows[row], f"{west}.toe", sections[0])
        for leg in ("normal", "reverse"):
            self._lead_into((f"{west}.{leg}", sections[0]), f"{east}.{leg}", sections[1])
        self._rows[row] = f"{east}.toe", sections[1]

    def _crossover(self, row):
        leaves, joins = self._chance.sample([row - 1, row], 2)
        facing, sections, middle = self._points(), (self._section(), self._section()), self._name("j")
        trailing = self._points(self._chance.choice(["", f'pair = "{facing}"']))
        self._lead_into(self._rows[leaves], f"{facing}.toe", sections[0])
        self._lead_into(self._rows[joins], f"{trailing}.normal", sections[1])
        self._piece(f"{facing}.reverse", middle, sections[0])
        self._piece(middle, f"{trailing}.reverse", sections[1])
        self._rows[leaves], self._rows[joins] = (f"{facing}.normal", sections[0]), (f"{trailing}.toe", sections[1])

    def _diamond(self, row):
        diamond = self._name("D")
        self._tables["diamonds"].append(f"{diamond} = {{}}")
        self._cross(row, *((f"{diamond}.{road}1", f"{diamond}.{road}2", self._section()) for road in "ab"))

    def _slip(self, row):
        west, section = self._points(), self._section()
        east = self._points(f'slip = "{west}"')
        self._cross(row, *((f"{west}.{leg}", f"{east}.{leg}", section) for leg in ("normal", "reverse")))

    def _cross(self, row, one, other):
        self._lead_into(self._rows[row - 1], one[0], one[2])
        self._lead_into(self._rows[row], other[0], other[2])
        self._rows[row], self._rows[row - 1] = one[1:], other[1:]

    def way_from(self, signal, lies):
        """Where a train would go from that signal with the blades as they lie: each piece, and the node after it.

        It uses nothing of the product's graph. It stops short of points that are not set for it.
        """
        port, east, _ = self.signals[signal]
        while port:
            west_end, east_end, section, _ = next(piece for piece in self.pieces if piece[0 if east else 1] == port)
            node, _, leg = (east_end if east else west_end).partition(".")
            yield section, node
            port = self._through(node, leg, lies)

    def _through(self, node, leg, lies):
        if node[0] in "jE":
            return node if node[0] == "j" else None
        if node[0] == "D":
            return f"{node}.{leg[0]}{3 - int(leg[1])}"
        if leg != "toe" and lies(node) != leg:
            return None
        ports = {port for piece in self.pieces for port in piece[:2]}
        if leg != "toe" and f"{node}.toe" in ports:
            return f"{node}.toe"
        facing = node if leg == "toe" else self._other_half(node)
        return f"{facing}.{lies(facing)}" if lies(facing) in ("normal", "reverse") else None

    def _other_half(self, points):
        (row,) = (row for row in self._tables["points"] if "slip" in row and points in row.replace('"', " ").split())
        return next(word for word in row.replace('"', " ").split() if word[0] == "P" and word != points)
