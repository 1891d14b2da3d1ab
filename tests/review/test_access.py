"""Sign-in, sessions, and what each role is refused."""

import io
import re
from collections import defaultdict
from datetime import date, timedelta
from zipfile import ZipFile

import pytest

from assistant.desk.audit.sampling import draw
from assistant.desk.staff.enrolment import invite_again, revoke, sign_in_code
from assistant.desk.staff.sessions import IDLE_LIFE, SESSION_LIFE
from assistant.logbook import clock
from assistant.logbook.working_state import State
from assistant.review.app import PAGES
from assistant.review.page_request import COOKIE
from tests.support import inteso

EVERYONE, OVERSEERS, TRAINERS = "trainer auditor dco dm driver", "trainer auditor", "trainer"
OPEN = ("/sign-in", "/health", "/metrics")
WHO_MAY = {
    EVERYONE: """GET / /account /figures /replay /people /people/{person} /privacy
                 /calls/{call} /calls/{call}/audio /calls/{call}/exchanges/{position}/form
                 POST /account /export /export/table /sign-out /reason""",
    "trainer auditor dco dm": "GET /desk /desk/now POST",
    OVERSEERS: """GET /sample /sample/{sample} /export/check /data /data/person
                  /registers /registers/m125 /registers/m100b /registers/riepilogo
                  POST /export/check /data/person/export /data/holds /data/holds/{hold}/release""",
    TRAINERS: """GET /next /uploads /uploads/{upload} /calls/{call}/correction /sample/{sample}/next
                 /calls/{call}/erasure POST /calls/{call}/erasure /data/person/erasure
                 /uploads /alarms/{alarm}/note /registers/pilotage /sample /sample/{sample}/closing
                 /calls/{call}/comments /calls/{call}/correction /calls/{call}/parties /calls/{call}/sample-review
                 /calls/{call}/exchanges/{position}/review /people /people/{person}/invitation /people/{person}/number
                 /people/{person}/calls /people/{person}/drills /people/{person}/drills/{drill}/withdrawal
                 /people/{person}/revocation /people/{person}/reinstatement /people/{person}/identity
                 /calls/{call}/details /registers/pilotage/{entry}/withdrawal""",
}


def routes(method):
    """Every route but those that are open to all, so that a new one cannot be left unguarded."""
    return [one.path for page in PAGES for one in page.ROUTES if method in one.methods and one.path not in OPEN]


def filled(route, **known):
    return route.format_map(defaultdict(lambda: 1, known))


def addresses(call, method):
    return [filled(route, call=call) for route in routes(method)]


def test_nobody_gets_anything_without_signing_in(visitor, calls, logbook):
    nobody, head = visitor(), logbook.head()
    for path in addresses(calls.wrong, "GET"):
        answer = nobody.get(path)
        assert (
            answer.status_code == 401
            if path.endswith(("/audio", "/now"))
            else answer.headers["location"].startswith("/sign-in?")
        )
    assert {nobody.submit(path).status_code for path in addresses(calls.wrong, "POST")} == {401}
    assert logbook.head() == head


def test_a_code_from_the_command_works_once_and_a_get_does_not_spend_it(visitor, home):
    code = inteso("invite", "--home", home, "--role", "trainer", "--name", "Anna").output.split()[6]
    first = visitor()
    assert first.get("/sign-in", params={"code": code}).status_code == 200
    entered = first.post("/sign-in", data={"code": code.lower(), "next": "/figures"})
    assert entered.headers["location"] == "/figures"
    assert {"HttpOnly", "SameSite=lax"} <= set(entered.headers["set-cookie"].split("; "))
    assert first.get("/").status_code == 200
    assert visitor().post("/sign-in", data={"code": code}).status_code == 401


@pytest.mark.parametrize("elsewhere", ["//elsewhere.invalid", "/\\elsewhere.invalid", "https://a.invalid", "/\t/x"])
def test_the_bots_code_signs_in_and_leads_only_to_these_pages(visitor, logbook, people, elsewhere):
    code = sign_in_code(logbook, people.driver).code
    assert visitor().post("/sign-in", data={"code": code, "next": elsewhere}).headers["location"] == "/"


def test_wrong_codes_earn_a_wait(visitor):
    guesser = visitor()
    assert [guesser.post("/sign-in", data={"code": "X"}).status_code for _ in range(4)] == [401, 401, 401, 429]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("who", "own"),
    [("trainer", "wrong other"), ("auditor", "wrong other"), ("dco", "wrong"), ("driver", "wrong"), ("dm", "other")],
)
def test_each_role_reaches_only_its_calls(visitor, people, calls, who, own):
    client = visitor(getattr(people, who))
    for name, place in (("wrong", "Agropoli"), ("other", "Pisciotta")):
        call, allowed = getattr(calls, name), name in own
        answers = [client.get(f"/calls/{call}{part}") for part in ("", "/audio", "/exchanges/1/form")]
        answers.append(client.submit("/export", call=call))
        assert {answer.status_code for answer in answers} == {200 if allowed else 404}
        for listing in ("/", f"/?q={place}", "/?person=Serra" if name == "other" else "/?person=Bianchi"):
            assert bool(re.search(f'/calls/{call}["?]', client.get(listing).text)) == allowed
        assert (place in client.get("/replay?train=5836").text) == allowed
        assert (f"\n{call}.1," in client.submit("/export/table").text) == allowed
        for scope in ({"train": "5836"}, {"since": "2026-03-02"}):
            with ZipFile(io.BytesIO(client.submit("/export", **scope).content)) as archive:
                assert any(place.encode() in archive.read(file) for file in archive.namelist()) == allowed


def test_an_alarm_and_the_figures_are_shown_only_to_those_concerned(visitor, people, calls):
    driver, stranger = visitor(people.driver), visitor(people.stranger)
    for client, status in ((driver, 200), (stranger, 404)):
        assert client.get(f"/replay?alarm={calls.alarm}").status_code == status
        assert client.get("/replay?train=3712").status_code == status
        assert client.submit("/export", alarm=calls.alarm).status_code == status
        assert ("RTB-42" in client.get("/replay").text) == (status == 200)
    figures = driver.get("/figures").text
    assert "1 su 2" in figures
    assert not any(name in figures for name in ("Rita Marino", "Eva Serra"))


@pytest.mark.slow
@pytest.mark.parametrize("who", EVERYONE.split())
def test_each_route_admits_its_roles_and_logs_nothing_for_the_others(visitor, people, calls, logbook, who):
    table = {
        (method, route): who in roles.split()
        for roles, listed in WHO_MAY.items()
        for method, part in zip(("GET", "POST"), listed.removeprefix("GET").split("POST"), strict=True)
        for route in part.split()
    }
    assert sorted(table) == sorted((method, route) for method in ("GET", "POST") for route in routes(method))
    client, trainer = visitor(getattr(people, who)), people.trainer
    sample = draw(logbook, date(2026, 3, 2), date(2026, 3, 2), None, 1, "x", trainer)
    known = {"call": calls.wrong, "person": people.stranger, "sample": sample, "alarm": calls.alarm}
    for (method, route), admitted in sorted(table.items(), key=lambda row: row[0][1] == "/sign-out"):
        head, path = logbook.head(), filled(route, **known)
        answer = client.get(path) if method == "GET" else client.submit(path, text="x")
        assert (answer.status_code not in (401, 403, 500)) == admitted, (method, route)
        assert admitted or (answer.status_code, logbook.head()) == (403, head)


@pytest.mark.parametrize("who", EVERYONE.split())
def test_people_see_only_their_own_record(visitor, people, calls, who):
    own, sees_all = getattr(people, who), who in OVERSEERS.split()
    client = visitor(own)
    for person in (people.dco, people.dm, people.driver, people.stranger):
        assert client.get(f"/people/{person}").status_code == (200 if sees_all or person == own else 404)
    roll = client.get("/people", follow_redirects=True)
    assert (roll.url.path, "Eva Serra" in roll.text) == (("/people", True) if sees_all else (f"/people/{own}", False))
    assert client.get("/?view=alarms").status_code == (200 if sees_all else 403)
    assert ('method="post" action="/people' in client.get(f"/people/{people.driver}").text) == (who == "trainer")
    with ZipFile(io.BytesIO(client.submit("/export/table", format="xlsx").content)) as workbook:
        assert (b"Eva Serra" in workbook.read("xl/worksheets/sheet1.xml")) == (sees_all or who == "dm")


def test_a_form_needs_its_own_sessions_token_and_origin(visitor, people, calls, logbook):
    trainer, other = visitor(people.trainer), visitor(people.trainer)
    code, head = invite_again(logbook, people.trainer).code, logbook.head()
    for path in addresses(calls.wrong, "POST"):
        assert {trainer.submit(path, token=token, text="x").status_code for token in ("", "è", other.token)} == {403}
    for headers in ({"Origin": "https://elsewhere.invalid"}, {"Origin": "null"}, {"Sec-Fetch-Site": "same-site"}):
        assert trainer.post("/sign-out", data={"token": trainer.token}, headers=headers).status_code == 403
        assert visitor().post("/sign-in", data={"code": code}, headers=headers).status_code == 403
    assert logbook.head() == head


def test_revocation_and_signing_out_end_a_session_at_once(visitor, people, calls, logbook):
    revoked, leaving, audio = visitor(people.trainer), visitor(people.auditor), f"/calls/{calls.wrong}/audio"
    cookie = leaving.cookies[COOKIE]
    assert cookie not in str(State(logbook, "sessions").items())
    assert revoked.get(audio).status_code == leaving.get(audio).status_code == 200
    revoke(logbook, people.trainer)
    leaving.submit("/sign-out")
    assert revoked.get(audio).status_code == 401
    assert visitor().get(audio, headers={"Cookie": f"{COOKIE}={cookie}"}).status_code == 401


def test_a_session_ends_when_idle_and_in_any_case(visitor, people, monkeypatch):
    idle, busy, start = visitor(people.trainer), visitor(people.trainer), clock.now()

    def status(client, after):
        monkeypatch.setattr(clock, "now", lambda: start + after)
        return client.get("/").status_code

    step = IDLE_LIFE - timedelta(minutes=5)
    assert status(busy, step) == 200
    assert status(idle, IDLE_LIFE + timedelta(seconds=1)) == 303
    assert {status(busy, step * n) for n in range(2, SESSION_LIFE // step + 1)} == {200}
    assert status(busy, SESSION_LIFE + timedelta(seconds=1)) == 303


def test_each_listening_and_export_is_logged_and_a_look_is_not(visitor, people, calls, logbook):
    client, audio = visitor(people.auditor), f"/calls/{calls.wrong}/audio"

    def logged(kind):
        return [entry.actor for entry in logbook.of_kind(kind)]

    client.get(f"/calls/{calls.wrong}")
    assert logged("listening") == []
    for asked, count in (("bytes=100-", 1), ("bytes=5000-", 1), ("bytes=0-", 2), ("", 3)):
        client.get(audio, headers={"Range": asked})
        assert logged("listening") == [people.auditor] * count
    client.submit("/export", train="5836")
    client.submit("/export/table")
    assert logged("export") == [people.auditor] * 2


def test_every_answer_carries_a_strict_policy(visitor, people, calls):
    client = visitor(people.trainer)
    for path in [*addresses(calls.wrong, "GET"), "/sign-in", "/static/base.css", "/nowhere"]:
        headers = client.get(path).headers
        assert headers["content-security-policy"].startswith("default-src 'none'")
        assert "unsafe" not in headers["content-security-policy"]
        assert (headers["cache-control"], headers["x-content-type-options"]) == ("no-store", "nosniff")
