"""Track plans to draw, written in a shorthand: the ends, points and signals follow from the names."""

import json
import random
from itertools import pairwise

from blockpost.topology.load import load_station, station_from_text


def build(*lines, slips=(), extra=""):
    """Each line is a chain of nodes. T... is a buffer stop, and a joint such as S1> or <S2 has a signal.

    A chain with a leg at each end and nothing between is a short connection. Otherwise, the pieces that
    touch no points are long.
    """
    tracks, signals, half_of = [], {}, dict(slips)

    def section_at(port):
        node = port.partition(".")[0]
        return f"{half_of.get(node, node)}SP" if "." in port else None

    for number, line in enumerate(lines):
        names = line.split()
        if len(names) == 2 and all("." in name for name in names):
            names.insert(1, f"j{number}")
        for place, (start, end) in enumerate(pairwise(names)):
            at_points = section_at(start) or section_at(end)
            section = at_points or f"{number}-{place}P"
            ends = f'from = "{start.strip("<>")}", to = "{end.strip("<>")}"'
            tracks.append(f'{{ {ends}, length_m = {30 if at_points else 400}, section = "{section}" }}')
            facing = [name for name in (start.endswith(">") and start, end.startswith("<") and end) if name]
            signals |= {name.strip("<>"): section for name in facing}
    names = dict.fromkeys(name for line in lines for name in line.split())
    points = dict.fromkeys(name.partition(".")[0] for name in names if name.endswith(".normal"))
    return station_from_text(
        "\n".join(
            [
                'format = 1\nname = "Sample"\ntrack = [',
                ",\n".join(tracks),
                "]\n[ends]",
                *(f'{name} = {{ kind = "buffer" }}' for name in names if name.startswith("T")),
                "[points]",
                *(f'{p} = {{ slip = "{half_of[p]}" }}' if p in half_of else f"{p} = {{}}" for p in points),
                "[diamonds]",
                *(f"{name[:-3]} = {{}}" for name in names if name.endswith(".a1")),
                "[signals]",
                *(f'{name} = {{ kind = "exit", towards = "{to}" }}' for name, to in signals.items()),
                extra,
            ]
        )
    )


def scissors():
    return build(
        "T1 A> 1.toe", "1.normal 3.normal", "3.toe <B T2",
        "T3 C> 2.toe", "2.normal 4.normal", "4.toe <D T4",
        "1.reverse X.a1", "X.a2 4.reverse", "2.reverse X.b1", "X.b2 3.reverse",
    )  # fmt: skip


def slip():
    return build(
        "T1 A> 1.toe", "1.normal <B T2",
        "T3 C> 3.normal", "4.normal <D T4",
        "T5 E> 2.normal", "2.toe <F T6",
        "1.reverse 3.reverse", "4.reverse 2.reverse",
        slips=[("4", "3")],
    )  # fmt: skip


def junction():
    return build(
        "T1 A> 1.toe", "1.normal <B T2", "1.reverse <C T3",
        "T4 D> 2.toe", "2.normal 3.toe", "3.normal <E T5", "3.reverse X.b1", "X.b2 <F T6",
        "2.reverse <G T7", "T8 H> X.a1", "X.a2 <I T9",
    )  # fmt: skip


def ladder():
    lines = ["T1 A> w0.toe", "w0.normal <B0 C0> e0.normal", "e0.toe <D T2"]
    lines += ["w0.reverse w1.toe", "e1.toe e0.reverse", "w3.normal <B4 C4> e3.normal"]
    for n in (1, 2, 3):
        lines.append(f"w{n}.reverse <B{n} C{n}> e{n}.reverse")
        lines += [f"w{n}.normal w{n + 1}.toe", f"e{n + 1}.toe e{n}.normal"] if n < 3 else []
    return build(*lines)


def ring():
    return build("A> B> C> A>")


def oval():
    return build("1.normal <A B> 2.normal", "1.reverse <C D> 2.reverse", "2.toe <E F> G> H> 1.toe")


def double_oval():
    return build("1.normal A> B> C> D> 1.toe", "2.toe <E <F <G <H 2.normal", "1.reverse 2.reverse")


def reversing_loop():
    return build("T1 A> 1.toe", "1.normal <B C> D> 1.reverse")


def triangle():
    return build(
        "T1 A> 1.toe", "1.normal <B C> 2.normal", "2.toe <D T2",
        "1.reverse <E F> 3.normal", "2.reverse <G H> 3.reverse", "3.toe <I T3",
    )  # fmt: skip


def figure_of_eight():
    return build("X.a2 A> B> X.b1", "X.b2 C> D> X.a1")


def separate_parts():
    return build("T1 A> <B T2", "T3 C> 1.toe", "1.normal <D T4", "1.reverse <E T5")


def flyover():
    """Three lines, with a crossover between each two, which no order can draw without a bridge."""
    return build(
        "T1 A> 1.toe", "1.normal <B C> 6.normal", "6.toe D> 7.toe", "7.normal <E T2",
        "T3 F> 2.normal", "2.toe G> 3.toe", "3.normal <H I> 8.normal", "8.toe J> 9.toe", "9.normal <K T4",
        "T5 L> 4.normal", "4.toe M> 5.toe", "5.normal <N O> 10.normal", "10.toe <P T6",
        "1.reverse 2.reverse", "3.reverse 4.reverse", "5.reverse 6.reverse",
        "7.reverse 8.reverse", "9.reverse 10.reverse",
    )  # fmt: skip


def yard(seed, points):
    """Grown from left to right by splitting tracks and joining neighbours, so that it needs no bridge."""
    chance, lines, serial = random.Random(seed), [], iter(range(1, 10**6))
    roads = [f"T{next(serial)}" for _ in range(2)]

    def lead(index, port):
        berth = "." not in roads[index] or "." not in port or chance.random() < 0.3
        signals = f"<S{next(serial)} S{next(serial)}>" if berth else ""
        lines.append(f"{roads[index]} {signals} {port}")

    made = 0
    while made < points:
        name, index = f"p{(made := made + 1)}", chance.randrange(len(roads))
        legs = chance.sample([f"{name}.normal", f"{name}.reverse"], 2)
        move = chance.choice(["split", "join", "cross"]) if index + 1 < len(roads) else "split"
        if move == "cross":
            other, (one, two) = f"p{(made := made + 1)}", chance.sample([index, index + 1], 2)
            lead(one, f"{name}.toe")
            lead(two, f"{other}.normal")
            lines.append(f"{name}.reverse {other}.reverse")
            roads[one], roads[two] = f"{name}.normal", f"{other}.toe"
        elif move == "join" and len(roads) > 2:
            lead(index, legs[0])
            lead(index + 1, legs[1])
            roads[index : index + 2] = [f"{name}.toe"]
        else:
            lead(index, f"{name}.toe")
            roads[index : index + 1] = legs
            if len(roads) > 6:
                lead(index, f"T{next(serial)}")
                del roads[index]
    for index in range(len(roads)):
        lead(index, f"T{next(serial)}")
    chance.shuffle(lines)
    return build(*lines)


def tangle(seed, extra=""):
    """Legs joined at random: valid, and nothing like a railway."""
    chance = random.Random(seed)
    ports = [f"p{n}.{leg}" for n in range(chance.randint(1, 6)) for leg in ("toe", "normal", "reverse")]
    ports += [f"X{n}.{leg}" for n in range(chance.randint(0, 2)) for leg in ("a1", "a2", "b1", "b2")]
    slips = [(f"s{n}", f"z{n}") for n in range(chance.randint(0, 2))]
    ports += [f"{half}.{leg}" for pair in slips for half in pair for leg in ("normal", "reverse")]
    ports += [f"T{n}" for n in range(len(ports) % 2 + 2 * chance.randint(0, 2))]
    chance.shuffle(ports)
    lines = [
        f"{one} {f'<A{n} B{n}>' if 'T' in one + other or chance.random() < 0.4 else ''} {other}"
        for n, (one, other) in enumerate(zip(ports[::2], ports[1::2], strict=True))
    ]
    return build(*lines, slips=slips, extra=extra)


def drawing(places):
    return "\n[drawing]\n" + "".join(f"{json.dumps(node)} = {list(at)}\n" for node, at in places.items())


SAMPLES = {
    "loop": lambda: load_station("loop"),
    "demo": lambda: load_station("demo"),
    **{
        make.__name__: make
        for make in (
            *(scissors, slip, junction, ladder, ring, oval, double_oval),
            *(reversing_loop, triangle, figure_of_eight, separate_parts),
        )
    },
    "yard": lambda: yard(1, 30),
}
