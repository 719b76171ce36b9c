"""Recovery in the work of the main line: vanished and runaway trains, precautions, and crossings that hold a train."""

from collections.abc import Iterator, Mapping
from typing import Any

from blockpost.services.links import SIGNALLER
from blockpost.services.traffic.recovery import CHAOS, Remedy
from blockpost.services.traffic.scene import Journey, Scene
from blockpost.topology.berths import STOP_SHORT_M

_LEFT_ON_S = 40.0
_PAST_THE_WARNING_S = 30.0
_HAULED_AWAY_S = 60.0


def aftermath(scene: Scene) -> Iterator[Remedy]:
    held_at = {name: train for train in scene.trains if (name := _crossing_that_holds(scene, train))}
    for name, seen in scene.objects.items():
        if seen.get("vanished") and not scene.devices[name]["occupied"]:
            yield Remedy(10, {"do": "reset_section", "section": name, "reason": "it has been seen to be empty"})
        for precaution, who in seen.get("precautions", {}).items():
            if who == CHAOS or (who == SIGNALLER and name not in held_at):
                lifting = {"do": "lift", "precaution": precaution, "object": name}
                yield Remedy(_left_on_s(scene, precaution) if who == CHAOS else 5, lifting)
    for name, train in held_at.items():
        yield from _talk_over_the_road(scene, name, train)
    for journey in scene.journeys:
        if _has_run_into_a_deadlock(scene, journey):
            after_s = scene.station.plan.timing.emergency_release_s + _HAULED_AWAY_S
            yield Remedy(after_s, {"do": "remove_train", "train": journey.train["id"]})


def _has_run_into_a_deadlock(scene: Scene, journey: Journey) -> bool:
    """A runaway goes where no plan put it, and no train here can set back. Any other deadlock is left to be seen."""
    train = journey.train
    if not train.get("ran_away") or train["speed_kmh"]:
        return False
    others = (other for other in scene.trains if other is not train and not other["speed_kmh"])
    shares_a_track = any(set(other["sections"]) & set(train["sections"]) for other in others)
    stuck = shares_a_track or _faces_a_train(scene, journey)
    return stuck or not scene.can_finish(journey.stand, scene.stands(without=journey))


def _faces_a_train(scene: Scene, journey: Journey) -> bool:
    """It is planned as if on the track or the single line ahead already, though another train has that."""
    stand = journey.stand
    standing = (other.stand for other in scene.journeys if other.train.get("speed_kmh") == 0)
    return any(other.signal != stand.signal and other.holds & stand.holds for other in standing)


def _left_on_s(scene: Scene, precaution: str) -> float:
    """While a crossing's protection holds no train back, it may stand long enough to open the road by force (X8)."""
    harmless = precaution == "protected" and all(train["speed_kmh"] for train in scene.trains)
    return _LEFT_ON_S + (scene.station.plan.timing.emergency_release_s if harmless else 0.0)


def _crossing_that_holds(scene: Scene, train: Mapping[str, Any]) -> str | None:
    """X7: the train stands at its signal."""
    plan = scene.station.plan
    run, _, head_m = train["spans"][0]
    head = plan.graph.runs[run]
    crossing = plan.crossing_at.get(head.end.node)
    stands = not train["speed_kmh"] and head.length_m - head_m <= 2 * STOP_SHORT_M
    return crossing.id if crossing and stands and scene.station.signalled_at(crossing.id) else None


def _talk_over_the_road(scene: Scene, name: str, train: Mapping[str, Any]) -> Iterator[Remedy]:
    """Its signal has failed; or a track fault has made the crossing take the train for one that has passed."""
    seen = scene.objects[name]
    standing = seen.get("precautions", {})
    others = (other for other in scene.trains if other is not train)
    if (
        seen["authority"]
        or "protected" in standing
        or not scene.is_out_of_reach(scene.station.sections_at(name), others)
    ):
        return
    if "closed" in standing:
        yield Remedy(10, {"do": "authorise", "signal": name, "reason": f"its signal holds train {train['id']}"})
    else:
        due_s = scene.station.plan.crossings[name].warning_s + _PAST_THE_WARNING_S
        yield Remedy(due_s, {"do": "close_crossing", "crossing": name})
