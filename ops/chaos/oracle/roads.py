"""Where the blades and the lamps, as they are now, would take a movement."""

from collections.abc import Iterator
from typing import NamedTuple

from blockpost.services.world.driving import heeds, mode_after
from blockpost.services.world.trackside import Post, Trackside
from blockpost.services.world.train import Mode, Train
from blockpost.topology.graph import Run


class Passing(NamedTuple):
    """A signal that lets a train by, and the road from there to the next."""

    post: Post
    mode: Mode
    distance_m: float
    runs: list[Run]


def road_to_next_signal(trackside: Trackside, first: Run, mode: Mode) -> tuple[list[Run], Post | None]:
    """With no signal, the road stops at an end of the track, or at points that are not set for it."""
    runs = [first]
    for run in trackside.road_from(first):
        for post in trackside.posts.get(run.id, ()):
            if heeds(mode, post):
                return runs, post
        runs.append(run)
    return runs, None


def signalled_road(trackside: Trackside, train: Train) -> tuple[list[Run], Iterator[Passing]]:
    """From the train's head to its next signal; and each proceed aspect from there, up to the first at stop."""
    runs, post = road_to_next_signal(trackside, train.runs[-1], train.mode)

    def passings(runs: list[Run], post: Post | None) -> Iterator[Passing]:
        mode, distance_m, seen = train.mode, -train.head_m, set()
        while post and post.proceed and post not in seen and (beyond := trackside.way_on(runs[-1])):
            seen.add(post)
            mode = mode_after(mode, post, post.proceed, engine=train.engine)
            distance_m += sum(run.length_m for run in runs)
            runs, following = road_to_next_signal(trackside, beyond, mode)
            yield Passing(post, mode, distance_m, runs)
            post = following

    return runs, passings(runs, post)
