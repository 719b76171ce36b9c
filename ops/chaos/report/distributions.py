"""The cards that sum up all the runs: time to stop, delay, faults and the six properties."""

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import fmean
from xml.etree.ElementTree import Element

from blockpost.ops.chaos.report.case import Campaign, Case
from blockpost.ops.chaos.report.figures import FAMILIES, Timed, counted, delays_s, duration, family_of, percentile
from blockpost.ops.chaos.report.histogram import Mark, histogram
from blockpost.ops.chaos.report.markup import Child, link, tag
from blockpost.ops.chaos.results import Stop

PROPERTIES = {
    1: "No two trains meet or foul each other",
    2: "Points never move under or ahead of a train",
    3: "Proceed shows only over a path that is set and clear",
    4: "Every train gets its warning time at a crossing",
    5: "No two trains are signalled towards each other",
    6: "Once faults stop, links return and trains finish",
    7: "A cab shows no more than the track allows, and brakes a driver who sleeps or speeds",
}
_MOST_LISTED = 3


def card(title: str, *children: Child, **attributes: object) -> Element:
    return tag("section.card", tag("h2", title), *children, **attributes)


def stops_card(cases: Sequence[Case], stops: Sequence[Timed]) -> Element:
    title = "From fault to stop"
    if not stops:
        empty = "No link was cut and no process was hit while a signal that depended on it was clear."
        return card(title, tag("p.empty", empty), id="stops")
    bounds_s = sorted({cases[timed.run].station.plan.stop_bound_s for timed in stops})
    faults = [name for name, _ in Counter(timed.stop.fault for timed in stops).most_common()]
    charts = (
        _stops_chart([t.stop for t in stops if cases[t.run].station.plan.stop_bound_s == bound_s], faults, bound_s)
        for bound_s in bounds_s
    )
    legend = tag("p.legend", *(tag("span", tag(f"i.series-{n}"), name) for n, name in enumerate(faults)))
    times_s, late = sorted(timed.stop.after_s for timed in stops), sum(timed.is_late for timed in stops)
    verdict = tag("b.bad", f"{late:,} came later than L6 allows.") if late else tag("b.good", "All within L6's bound.")
    spread = f"median {percentile(times_s, 0.5):.2f} s, 99th percentile {percentile(times_s, 0.99):.2f} s"
    rising = sorted(stops, key=lambda timed: (timed.is_late, timed.stop.after_s))
    of_each_fault = {(timed.run, timed.stop.at_s): timed for timed in rising}.values()
    slowest = sorted(of_each_fault, key=lambda timed: (not timed.is_late, -timed.stop.after_s))[:_MOST_LISTED]
    return card(
        title,
        tag("p", f"{counted(len(stops), 'clear signal')} put to stop: {spread}. ", verdict),
        *charts,
        legend,
        tag("ul.worst", *(_slow_stop(cases, timed) for timed in slowest)),
        id="stops",
    )


def _stops_chart(stops: Sequence[Stop], faults: Sequence[str], bound_s: float) -> Element:
    series = {name: [stop.after_s for stop in stops if stop.fault == name] for name in faults}
    marks = (
        Mark(bound_s, f"L6, one fault: {bound_s:g} s", "warning"),
        Mark(2 * bound_s, f"any combination: {2 * bound_s:g} s", "bad"),
    )
    return histogram(series, marks, "Signals, by the time that they took to show stop")


def _slow_stop(cases: Sequence[Case], timed: Timed) -> Element:
    stop = timed.stop
    what = f"{stop.signal} after {stop.fault} on {stop.target}, against {timed.bound_s:g} s"
    figure = tag("b.bad" if timed.is_late else "b", f"{stop.after_s:.2f} s")
    return tag("li", figure, tag("span", what), link(timed.run, stop.at_s, cases[timed.run].run.name))


def delay_card(campaign: Campaign) -> Element:
    title, delays, quiet = "Delay to trains", delays_s(campaign.runs), delays_s(campaign.undisturbed)
    journeys = [(index, journey) for index, run in enumerate(campaign.runs) for journey in run.journeys]
    unfinished = f"Not counted: {counted(len(journeys) - len(delays), 'journey')} still under way at the end."
    if not delays:
        return card(title, tag("p.empty", f"No journey was finished. {unfinished * bool(journeys)}"), id="delay")
    marks = [Mark(fmean(delays), f"mean {fmean(delays):.0f} s", "plain")]
    caused = None
    if quiet:
        marks.append(Mark(fmean(quiet), f"undisturbed {fmean(quiet):.0f} s", "good"))
        caused = tag("b", f"Chaos cost a journey {fmean(delays) - fmean(quiet):+.0f} s on average.")
        unfinished += f" Undisturbed: {counted(len(quiet), 'simulated journey')} with no faults or meddling."
    spread = f"median {percentile(delays, 0.5):.0f} s, 95th percentile {percentile(delays, 0.95):.0f} s"
    finished = (item for item in journeys if item[1].to_s is not None and item[1].delay_s)
    worst = [
        tag(
            "li",
            tag("b", duration(j.delay_s)),
            tag("span", f"train {j.train}"),
            link(n, j.from_s, campaign.runs[n].name),
        )
        for n, j in sorted(finished, key=lambda item: -item[1].delay_s)[:_MOST_LISTED]
    ]
    return card(
        title,
        tag("p", f"Time at a stand in {counted(len(delays), 'journey')}: {spread}. ", caused),
        histogram({"journeys": delays}, marks, "Journeys, by the time that they spent at a stand"),
        tag("p.legend", unfinished),
        tag("ul.worst", *worst),
        id="delay",
    )


def faults_card(faults: dict[str, int]) -> Element:
    if not faults:
        return card("Faults injected", tag("p.empty", "None."), id="faults")
    return card("Faults injected", tag("div.families", *_families(faults)), id="faults")


def _families(faults: dict[str, int]) -> Iterator[Element]:
    for family in FAMILIES:
        own = Counter({name: count for name, count in faults.items() if family_of(name) == family})
        rows = (
            tag("li", tag("span", name), tag("b", f"{count:,}"), style=f"--share: {count / max(faults.values()):.1%}")
            for name, count in own.most_common()
        )
        yield tag(f"div.{family}", tag("h3", f"{family.capitalize()}: {own.total():,}"), tag("ul", *rows))


def properties_card(cases: Sequence[Case]) -> Element:
    rows = (tag("li", tag("i", str(n)), tag("span", text), _standing(cases, n)) for n, text in PROPERTIES.items())
    note = "The oracle judges from the physical world alone: where trains are, how blades lie and which lamps burn."
    return card("What the oracle checked", tag("ol", *rows), tag("p.legend", note), id="properties")


def _standing(cases: Sequence[Case], number: int) -> Element:
    if broken := sum(any(finding.property == number for finding in case.run.findings) for case in cases):
        return tag("b.bad", f"broken in {counted(broken, 'run')}")
    if number == 4 and not any(case.station.plan.crossings for case in cases):
        return tag("b.dim", "no crossing")
    shown = sum(case.recovered for case in cases) if number == 6 else len(cases)
    if shown == len(cases):
        return tag("b.good", "held")
    return tag("b.warning", f"shown in {shown:,} of {len(cases):,}" if shown else "not judged")
