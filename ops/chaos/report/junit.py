"""JUnit XML: a suite for each station, and a test case for each run."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from blockpost.ops.chaos.report.case import Campaign, Case
from blockpost.ops.chaos.results import Finding, Run
from blockpost.ops.live.logs import printable


def junit_xml(campaign: Campaign) -> bytes:
    """Text is made printable first, as XML 1.0 cannot hold a control character even when escaped."""
    each_s = campaign.wall_seconds / len(campaign.cases)
    root = Element("testsuites", _totals(f"blockpost {campaign.command}", campaign.cases, each_s))
    for station in dict.fromkeys(run.station for run in campaign.runs):
        cases = [case for case in campaign.cases if case.run.station == station]
        name = printable(f"{campaign.command}.{station}")
        suite = SubElement(root, "testsuite", _totals(name, cases, each_s))
        suite.extend([_test_case(case, name, each_s) for case in cases])
    indent(root)
    xml: bytes = tostring(root, encoding="utf-8", xml_declaration=True)
    return xml + b"\n"


def _totals(name: str, cases: Sequence[Case], each_s: float) -> dict[str, str]:
    failures = sum(not case.run.passed for case in cases)
    time = f"{each_s * len(cases):.3f}"
    return {"name": name, "tests": str(len(cases)), "failures": str(failures), "errors": "0", "time": time}


def _test_case(case: Case, suite: str, time_s: float) -> Element:
    run = case.run
    element = Element("testcase", name=printable(run.name), classname=suite, time=f"{time_s:.3f}")
    if not run.passed:
        failure = SubElement(element, "failure", type=_kind(run), message=printable(run.findings[0].text))
        failure.text = "\n".join(map(_line, run.findings))
    figures = (
        f"{run.seconds:.0f} s, faults {sum(run.faults.values())}, trains completed {run.trains_completed}, "
        f"digest {run.digest}"
    )
    SubElement(element, "system-out").text = "\n".join(map(printable, (figures, *case.remarks)))
    return element


def _kind(run: Run) -> str:
    return "violation" if run.violations else "stall" if run.stalls else "failure"


def _line(finding: Finding) -> str:
    broken = f", property {finding.property}" if finding.property else ""
    return printable(f"at {finding.at_s:.1f} s{broken}: {finding.text}")
