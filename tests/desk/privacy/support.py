"""A railway with one dispatcher to erase, and a search of every byte of its home. The names are invented."""

import json
import subprocess
import sys
from dataclasses import replace
from datetime import date
from types import SimpleNamespace

import pytest

from assistant.desk.audit import registers
from assistant.desk.audit.sampling import draw
from assistant.desk.intake.call_logging import CallRecorder, decide
from assistant.desk.staff import enrolment
from assistant.desk.staff.assigned_drills import set_drill
from assistant.desk.staff.call_participants import Party, assign
from assistant.desk.staff.passwords import set_password
from assistant.logbook.queries.people import Role
from assistant.logbook.tables.fault_attribution import CallSide
from assistant.logbook.upkeep.verify import audit_logbook
from assistant.readback.call import Speaker
from assistant.readback.report import Verdict
from tests.logbook.samples import only
from tests.review.samples import checker, ctc01, log, log_alarm, part_a
from tests.support import inteso

NAME, NUMBER, ACCOUNT = "Ulderico Zorzetto", "A7730041", 5550001234
HIS = ("lderico", "rzetto", NUMBER, str(ACCOUNT))
"""Without their first letters, which the search index may share with the word before."""
DAY = date(2026, 3, 2)

_SEARCH = """
import json, pathlib, sys
files = [path for path in pathlib.Path(sys.argv[1]).rglob("*") if path.is_file()]
texts = {path.name: (path.name.encode() + path.read_bytes()).lower() for path in files}
print(json.dumps([(word, name) for word in sys.argv[2:] for name in texts if word.lower().encode() in texts[name]]))
"""


def found_in(home, *words):
    """In another process: closing a file here would drop the locks of every open logbook."""
    found = subprocess.run([sys.executable, "-I", "-c", _SEARCH, home, *words], capture_output=True, check=True)
    return json.loads(found.stdout)


def all_found_in(home, *words):
    return {word for word, _ in found_in(home, *words)} == set(words)


def signed(turns, surname="Zorzetto", *talk):
    return [*((speaker, text.replace("Marino", surname)) for speaker, text in turns), *talk]


def erase(home, *options, status=0):
    result = inteso("erase", "--home", home, *options, "--reason", "Richiesta", "--yes", "--json")
    assert result.exit_code == status, result.output
    assert audit_logbook(home).problems == []
    return json.loads(result.stdout.splitlines()[-1]) if result.stdout else None


def anonymous_counts(logbook):
    """All that the figures and the detector's register are made of, but for who."""
    columns = "call, position, at, day, train, procedure, verdict, review, alarm, first_time, dispatcher_right, urgency"
    tables = (f"{columns}, driver_right FROM exchanges", "* FROM faults", "* FROM findings", "trains FROM bare_calls")
    rows = [sorted(logbook.rows(f"SELECT {table}"), key=str) for table in tables]
    return rows, registers.m125(logbook, "RTB-42", None, None)


def words_of(logbook, call):
    return logbook.row("SELECT transcript FROM calls WHERE call = ?", (call,))[0]


@pytest.fixture
def railway(logbook):
    with logbook.transaction():
        trainer = enrolment.add_person(logbook, "Anna Ferri", Role.TRAINER)
        him = enrolment.add_person(logbook, NAME, Role.DCO, NUMBER, trainer.id)
        colleague = enrolment.add_person(logbook, "Rita Marino", Role.DCO)
        driver = enrolment.add_person(logbook, "Ivo Bianchi", Role.DRIVER)
        enrolment.enrol(logbook, enrolment.invite_again(logbook, him.id).code, ACCOUNT)
        enrolment.set_lines(logbook, him.id, ["Battipaglia - Sapri"])
        set_drill(logbook, him.id, "CTC01", 2, trainer.id)
        alarm, his = log_alarm(logbook).entry, {"dispatcher": him.id, "driver": driver.id, "audio": True}
        calls = SimpleNamespace(
            wrong=log(logbook, signed(ctc01(echoed="2"), "Zorzetto", (Speaker.DCO, "Che ambaradan.")), **his),
            notice=log(logbook, signed(part_a()), "06:24", **his),
            bare=log(logbook, [(Speaker.DCO, "Treno 4410, che gozzoviglia.")], "12:00", **his),
            assigned=log(logbook, signed(ctc01(train="77"), "Sorsetto"), "13:00", source="zorzetto_77.txt"),
            signed=log(logbook, signed(ctc01(train="78"), "ZORZETTO", (Speaker.DCO, "Un putiferio.")), "14:00"),
            mention=log(
                logbook,
                [*ctc01(train="79"), (Speaker.DRIVER, "Salutami Zorzetto, quel galantuomo.")],
                "15:00",
                dispatcher=colleague.id,
                driver=driver.id,
                audio=True,
            ),
            other=log(logbook, ctc01(train="80"), "16:00", dispatcher=colleague.id, driver=driver.id, audio=True),
        )
        assign(
            logbook,
            calls.assigned,
            {CallSide.DISPATCHER: Party(him, "U. Zorzeto"), CallSide.DRIVER: Party()},
            trainer.id,
        )
        report = only(logbook, calls.wrong).report
        CallRecorder.using(logbook, checker()).correct(calls.wrong, replace(report, findings=()), trainer.id)
        decide(logbook, "review", only(logbook, calls.wrong), Verdict.MISMATCH, trainer.id, reason="Una baraonda")
        logbook.append("comment", {"call": calls.other, "text": "Meglio di zorzetto, direi."}, actor=trainer.id)
        logbook.append("listening", {"call": calls.wrong, "reason": "Esposto su Zorzetto"}, actor=trainer.id)
        sample = draw(logbook, DAY, DAY, None, 1, "x", trainer.id)
        logbook.append("sample-closed", {"sample": sample}, actor=trainer.id)
    set_password(logbook, him, "una frase abbastanza lunga", "uzorzetto")
    return SimpleNamespace(
        trainer=trainer, him=him, colleague=colleague, driver=driver, alarm=alarm, calls=calls, sample=sample
    )
