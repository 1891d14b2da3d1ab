"""On random logbooks, every figure opens the exchanges that it counts, and the downloads hold the same."""

import html
import json
import re
from datetime import date, timedelta
from random import Random

import httpx
import pytest

from assistant.desk.audit import sampling
from assistant.desk.intake.call_logging import decide, exchanges_of
from assistant.desk.staff.call_participants import Party, assign
from assistant.logbook.queries.people import any_person
from assistant.logbook.queries.samples import sealed_calls
from assistant.logbook.tables.fault_attribution import CallSide
from assistant.logbook.upkeep.verify import audit_logbook
from assistant.readback.call import Speaker
from assistant.readback.report import Verdict
from tests.logbook import samples
from tests.logbook.samples import at, log_call, log_events, transit
from tests.review.samples import MENDED, OFF_SCRIPT, ctc01, log, table_of, text_of
from tests.support import inteso

CALLS, FIGURES_A_PAGE = 45, 8
FIRST_DAY = date(2026, 3, 2)
BLAMES = (None, "dispatcher", "driver", "both")


def random_talk(chance, day):
    said = {"train": chance.choice(["5836", "77"]), "date": f"{day:%d/%m}"}
    good, bad = ctc01(**said), ctc01(echoed="2", **said)
    dateless = (good[1][0], re.sub(r"del \d+ marzo", "", good[1][1]))
    talks = [good, good, bad, [*bad, MENDED, *good], [*bad, (Speaker.DCO, "Corretto.")], good[:1], [good[0], dateless]]
    return chance.choice(
        [*talks, [good[0], (Speaker.DRIVER, "Inteso.")], [*good, *ctc01("4410", place="Ascea")], OFF_SCRIPT]
    )


def fill(logbook, people, chance):
    calls = []
    for number in range(CALLS):
        day = FIRST_DAY + timedelta(days=chance.randrange(20))
        parties = {
            CallSide.DISPATCHER: chance.choice([people.dco, people.dm, None]),
            CallSide.DRIVER: chance.choice([people.driver, people.stranger, None]),
        }
        by_bot, drill = chance.random() < 0.4, chance.random() < 0.15
        known = {"line": chance.choice([None, "Altra"]), "drill": drill, **(parties if by_bot else {})}
        if number % 9 == 0:
            log_events(logbook, transit(f"e{number}", day=str(day), train=str(900 + number)))
            notice = samples.part_a(train=str(900 + number), date=f"{day:%d/%m/%Y}")
            call = log_call(logbook, notice, at(f"10:{chance.choice([19, 22, 25, 45])}", day))
        else:
            call = log(logbook, random_talk(chance, day), at(f"{chance.randrange(24):02}:30", day), **known)
        if not by_bot:
            assign(
                logbook, call, {post: Party(one and any_person(logbook, one)) for post, one in parties.items()}, None
            )
        if drill:
            logbook.append("drill", {"call": call, "passed": chance.random() < 0.5}, actor=people.driver)
        calls.append(call)
    for logged in (one for call in chance.sample(calls, CALLS // 4) for one in exchanges_of(logbook, call)):
        kind, more = chance.choice(["review", "review", "confirmation"]), {"blame": chance.choice(BLAMES)}
        decide(logbook, kind, logged, chance.choice(list(Verdict)), people.trainer, more=more)
    sample = sampling.draw(logbook, FIRST_DAY, FIRST_DAY + timedelta(days=20), None, 4, "x", people.trainer)
    for call in sealed_calls(logbook, sample)[3:]:
        verdicts = {position: chance.choice([*Verdict, Verdict.COMPLETE]) for position in (1, 2)}
        sampling.decide_blind(
            logbook, exchanges_of(logbook, call), verdicts, people.trainer, "", {1: chance.choice(BLAMES)}
        )
    return sample


def figures_on(page):
    found = re.findall(r'class="figure" href="([^"]+)" title="Apri (\d+)', page.text)
    return [(html.unescape(address), int(count)) for address, count in dict.fromkeys(found)]


def rows_of(client, address):
    """Each row of a list, through all its pages: as the tables name it, or None if it cannot be opened."""
    page = client.get(address)
    assert page.status_code == 200, address
    links = [
        re.search(r'href="/calls/(\d+)[^"#]*(?:#exchange-(\d+))?', row)
        for row in page.text.split('<td class="outcome">')[1:]
    ]
    bare = [cell.partition("</td>")[0].count("senza procedura") for cell in page.text.split('<td class="outcome">')[1:]]
    rows = [
        link and (link[1] if is_bare else f"{link[1]}.{link[2] or 1}")
        for link, is_bare in zip(links, bare, strict=True)
    ]
    later = re.search(r'rel="next" href="([^"]+)"', page.text)
    return rows + (rows_of(client, page.url.path + html.unescape(later[1])) if later else [])


def assert_downloads_hold(client, address, rows):
    asked = dict(httpx.URL(address).params)
    assert sorted(row["id"] for row in table_of(client.submit("/export/table", all_calls="true", **asked))) == sorted(
        rows
    )
    assert sorted(row["Scambio"] for row in table_of(client.submit("/export/table", format="xlsx", **asked))) == sorted(
        rows
    )


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "who"), list(enumerate(["trainer", "auditor", "driver", "dco"])))
def test_totals_lists_and_downloads_agree(visitor, people, logbook, seed, who):
    chance = Random(seed)
    with logbook.transaction():
        sample = fill(logbook, people, chance)
    client, oversees = visitor(getattr(people, who)), who in ("trainer", "auditor")
    pages = ["/figures", "/figures?view=drills", "/figures?since=2026-03-04&until=2026-03-17&line=Altra"]
    pages += (
        ["/people", f"/people/{people.driver}", "/sample", f"/sample/{sample}"]
        if oversees
        else [f"/people/{getattr(people, who)}"]
    )
    opened = 0
    for path in pages:
        figures = figures_on(client.get(path))
        for address, count in figures[:2] + chance.sample(figures[2:], min(len(figures[2:]), FIGURES_A_PAGE)):
            rows, opened = rows_of(client, address), opened + 1
            assert len(rows) == count, address
            if address.startswith("/?"):
                assert_downloads_hold(client, address, rows)
    assert opened > 2 * FIGURES_A_PAGE
    for order in ("urgent", "newest", "oldest", "train", "procedure"):
        rows = rows_of(client, f"/?sort={order}")
        assert_downloads_hold(client, "/", rows)
    assert f"{sum('.' in row for row in rows)} scambi" in text_of(client.get("/"))
    if oversees:
        logged = inteso("log", "--home", logbook.home, "--json", "--all-calls").stdout.splitlines()
        assert [json.loads(line)["id"] for line in logged] == rows_of(client, "/?sort=oldest")
    assert audit_logbook(logbook.home).problems == []


def test_a_drivers_figures_count_their_assigned_calls_and_only_their_own_faults(visitor, people, logbook):
    parties = {
        CallSide.DISPATCHER: Party(any_person(logbook, people.dco)),
        CallSide.DRIVER: Party(any_person(logbook, people.driver)),
    }
    for turns in (ctc01(), ctc01(echoed="2")):
        assign(logbook, log(logbook, turns), parties, None)
    driver, dispatcher = (visitor(person).get("/figures") for person in (people.driver, people.dco))
    assert "Scambi 2 nel periodo Giusti al primo tentativo 50% 1 su 2" in text_of(driver)
    assert ("binario" in text_of(driver), "binario" in text_of(dispatcher)) == (True, False)
    assert rows_of(visitor(people.dco), f"/people/{people.dco}?fault=mismatch") == []


def test_each_procedure_has_a_trend_with_counts_and_intervals(trainer, logbook):
    for day, echoed in (("03", "2"), ("04", None), ("17", None)):
        log(logbook, ctc01(echoed=echoed, date=f"{day}/03"), at("10:00", f"2026-03-{day}"))
    trend = text_of(trainer.get("/figures")).partition("CTC01")[2]
    assert trend.startswith(
        " 67% 2 su 3 1 con errori intervallo 21–94% 50% 03/03 1 su 2 9–91% — 09/03 100% 16/03 1 su 1 21–100%"
    )
