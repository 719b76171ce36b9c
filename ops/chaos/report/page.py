"""The HTML report: one file that asks nothing of the network. Only the timeline needs its script."""

import base64
import hashlib
from collections.abc import Iterator, Sequence
from importlib import resources
from importlib.metadata import version
from typing import Any
from xml.etree.ElementTree import Element, fromstring, tostring

from blockpost.ops.chaos.report import distributions, traces
from blockpost.ops.chaos.report.case import Campaign, Case
from blockpost.ops.chaos.report.distributions import card
from blockpost.ops.chaos.report.figures import counted, delays_s, duration, timed_stops
from blockpost.ops.chaos.report.markup import link, linked_runs, tag
from blockpost.ops.chaos.results import summary

_STATIC = resources.files("blockpost.ops.chaos.report") / "static"
_SCRIPTS = ("lanes.js", "chart.js", "plan.js", "events.js", "main.js")
_MOST_FINDINGS = 50
_MOST_REMARKS = 10
_COLUMNS = ("Run", "Result", "Length", "Faults", "Trains", "Slowest stop", "Longest delay")


def report_html(campaign: Campaign) -> str:
    cases, total = campaign.cases, summary(campaign.runs, campaign.wall_seconds)
    stops = list(timed_stops(cases))
    stations = ", ".join(dict.fromkeys(run.station for run in campaign.runs))
    overview = tag(
        "div.overview",
        _heading(campaign, stations, total, late=any(timed.is_late for timed in stops)),
        *_findings(cases),
        *_remarks(cases),
        tag("div.pair", distributions.stops_card(cases, stops), distributions.delay_card(campaign)),
    )
    shown = traces.chosen(cases, stops, linked_runs(overview))
    script = "\n".join(map(_static, _SCRIPTS))
    body = tag(
        "body",
        overview,
        fromstring(_static("timeline.html")),
        tag("div.pair", distributions.properties_card(cases), distributions.faults_card(total["faults"])),
        _runs_card(cases, shown),
        tag("footer", f"Blockpost {version('blockpost')}. A test finds faults; it cannot show that there are none."),
        tag("script", traces.traces_json(cases, shown), type="application/json", id="traces"),
        tag("script", script, type="module"),
    )
    page = tag("html", _head(f"{_verdict(cases)}: {stations}", script), body, lang="en")
    return f"<!doctype html>\n{tostring(page, encoding='unicode', method='html')}\n"


def _static(name: str) -> str:
    return (_STATIC / name).read_text(encoding="utf-8")


def _head(title: str, script: str) -> Element:
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    return tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        Element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", _static("report.css")),
    )


def _verdict(cases: Sequence[Case]) -> str:
    failed = sum(not case.run.passed for case in cases)
    if not failed:
        return "The railway stayed safe"
    return f"{failed:,} of {counted(len(cases), 'run')} failed" if len(cases) > 1 else "The run failed"


def _heading(campaign: Campaign, stations: str, total: dict[str, Any], *, late: bool) -> Element:
    cases = campaign.cases
    passed = all(case.run.passed for case in cases)
    which = cases[0].run.name if len(cases) == 1 else counted(len(cases), "run")
    how = "in virtual time" if campaign.command == "sim" else "on real processes and sockets"
    about = f" · {which} · {how}, in {duration(campaign.wall_seconds)} · digest {total['digest']}"
    tiles = {
        "railway time": duration(total["sim_seconds"]),
        "faults": f"{sum(total['faults'].values()):,}",
        "trains completed": f"{total['trains_completed']:,}",
        "slowest stop": _seconds(total["slowest_stop_s"]),
        **{kind: f"{len(total[kind]):,}" for kind in ("violations", "stalls", "failures")},
    }
    alarming = [kind for kind in ("violations", "stalls", "failures") if total[kind]] + ["slowest stop"] * late
    return tag(
        "header.passed" if passed else "header.failed",
        tag("div", tag("h1", _verdict(cases)), tag("p", tag("b", stations), about)),
        tag(
            "dl",
            *(
                tag("div", tag("dt", name), tag("dd.bad" if name in alarming else "dd", value))
                for name, value in tiles.items()
                if name != "failures" or total["failures"]
            ),
        ),
    )


def _seconds(seconds: float | None) -> str:
    return "–" if seconds is None else f"{seconds:.2f} s"


def _findings(cases: Sequence[Case]) -> Iterator[Element]:
    found = [(index, finding) for index, case in enumerate(cases) for finding in case.run.findings]
    rows = [
        tag(
            "li",
            link(index, finding.at_s, f"{cases[index].run.name}, at {finding.at_s:.1f} s"),
            tag("b.bad", f"Property {finding.property}" if finding.property else "Failure"),
            tag("span", finding.text),
        )
        for index, finding in found[:_MOST_FINDINGS]
    ]
    if rows:
        more = (
            tag("p.legend", f"And {len(found) - len(rows):,} more, in the runs below.") if found[len(rows) :] else None
        )
        yield card("What went wrong", tag("ul", *rows), more, id="findings")


def _remarks(cases: Sequence[Case]) -> Iterator[Element]:
    remarks = [f"{case.run.name}: " * (len(cases) > 1) + remark for case in cases for remark in case.remarks]
    if remarks:
        yield tag("ul.remarks", *(tag("li", *_with_code(remark)) for remark in remarks[:_MOST_REMARKS]))


def _with_code(text: str) -> Iterator[Element | str]:
    return (tag("code", part) if place % 2 else part for place, part in enumerate(text.split("`")))


def _runs_card(cases: Sequence[Case], shown: Sequence[int]) -> Element:
    order = sorted(shown, key=lambda index: (cases[index].run.passed, index))
    headings = tag("tr", *(tag("th", tag("button", name)) for name in _COLUMNS))
    table = tag("table", tag("thead", headings), tag("tbody", *(_row(index, cases[index]) for index in order)))
    left_out = f"Only {len(shown):,} of the {len(cases):,} runs are listed, the failed first. The figures cover all."
    note = tag("p.legend", left_out) if len(shown) < len(cases) else None
    return card("Runs", tag("div.scroll", table), note, id="runs")


def _row(index: int, case: Case) -> Element:
    run = case.run
    slowest_s, delay_s = max((stop.after_s for stop in run.stops), default=None), max(delays_s([run]), default=None)
    result = "violation" if run.violations else "stall" if run.stalls else "failed" if run.failures else "passed"
    cells: list[tuple[Element | str, float | None]] = [
        (link(index, None, run.name), index),
        (tag("b.good" if run.passed else "b.bad", result), not run.passed),
        (duration(run.seconds), run.seconds),
        (f"{sum(run.faults.values()):,}", sum(run.faults.values())),
        (f"{run.trains_completed:,}", run.trains_completed),
        (_seconds(slowest_s), slowest_s),
        ("–" if delay_s is None else duration(delay_s), delay_s),
    ]
    return tag("tr", *(tag("td", shown, data_value=f"{value or 0:g}") for shown, value in cells), data_run=index)
