"""Every call of `calls/`, as typed and as Vosk would write it, with the line's places and without.

`make quick` tries each in only the first of these ways.
"""

from itertools import islice, product
from pathlib import Path

import pytest

from tests import support
from tests.readback.scripts import book, call, cases, judge

CASES = [
    pytest.param(expectations, turns, id=f"{path.stem}:{number}")
    for path in sorted((Path(__file__).parent / "calls").glob("*.txt"))
    for number, expectations, turns in cases(path)
]


def shown(expectation, report):
    """What the report shows, written as the expectation is."""
    last = report.exchanges[-1] if report.exchanges else None
    if expectation[0] in "+-":
        raised = {finding.rule for holder in (report, *report.exchanges) for finding in holder.findings}
        return ("+" if expectation[1:] in raised else "-") + expectation[1:]
    if last is None:
        return "none"
    if "=" in expectation:
        name, value = expectation.split("=")
        sent = str(last.sent(name)).replace(" ", "_")
        return f"{name}={value if sent.lower() == value.lower() else sent}"
    if expectation[0].isupper():
        return last.procedure
    if expectation == "not-complete" and last.verdict != "complete":
        return expectation
    return ",".join(exchange.verdict for exchange in report.exchanges)


def runs(expectations, turns):
    spoken = [False] if "@typed" in expectations else [False, True]
    with_places = [True] if "@line" in expectations else [False] if "@free" in expectations else [True, False]
    for way in islice(product(spoken, with_places), 1 if support.QUICK else None):
        yield way, judge(call(*turns, spoken=way[0]), book(way[1]))


@pytest.mark.parametrize(("expectations", "turns"), CASES)
def test_call(expectations, turns):
    wanted = [expectation for expectation in expectations if expectation[0] != "@"]
    for (spoken, with_places), report in runs(expectations, turns):
        assert [shown(expectation, report) for expectation in wanted] == wanted, f"{spoken=} {with_places=}"


@pytest.mark.parametrize("path", sorted((Path(__file__).parent / "rounds").glob("*.txt")), ids=lambda path: path.name)
def test_a_round_of_natural_calls(path):
    """Each is labelled with the verdict of its last exchange."""
    wanted, found = {}, {}
    for number, (expectation,), turns in cases(path):
        verdict = shown(expectation, judge(call(*turns), book()))
        wanted[number], found[number] = expectation, verdict.split(",")[-1]
    assert len(wanted) == 150
    assert found == wanted
