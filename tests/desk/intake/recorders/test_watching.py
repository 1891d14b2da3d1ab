"""The watch on a recorder's folder, on a clock that the test moves."""

import json
import shutil
from dataclasses import replace
from importlib.resources import files

import pytest

from assistant.desk.audit.rejudging_comparison import rejudge
from assistant.desk.checking import Checker
from assistant.desk.intake.call_logging import decide
from assistant.desk.intake.line_checkers import Lines
from assistant.desk.intake.recorders.metadata_lookup import MetadataLookup
from assistant.desk.intake.recorders.watching import SETTLE_SECONDS, WAIT_SECONDS, Recorder, Watcher
from assistant.desk.staff.call_participants import parties_of
from assistant.logbook.queries.exchanges import Filter, find_exchanges
from assistant.logbook.upkeep.verify import audit_logbook
from assistant.readback.call import Call, Turn
from assistant.readback.report import Verdict
from assistant.speech.audio.file_name_conventions import legs_of
from tests.desk.intake.asterisk_samples import CALL_ID, master_row
from tests.logbook.samples import CONVENTIONAL, HIGH_SPEED, LINES, at
from tests.review.samples import checker, ctc01, transcript
from tests.support import inteso

HEADER = "File;Data;Ora;Treno;Linea;Macchinista;DCO\n"
ROW = "a.txt;02/03/2026;10:32;5836;;Ivo Bianchi;Rita Marino\n"


class Folder:
    def __init__(self, path, logbook):
        self.path, self.logbook, self.now = path, logbook, 0.0
        path.mkdir()
        self.start()

    def start(self, *checkers, pattern=None):
        recorder = Recorder(self.path, MetadataLookup.of(pattern, {}))
        self.watcher = Watcher(self.logbook.home, Lines(*checkers or [checker()]), recorder, lambda: self.now)

    def write(self, name, text):
        (self.path / name).write_text(text, "utf-8")

    def after(self, seconds=SETTLE_SECONDS):
        """What is logged once the folder has stayed as it is for so long."""
        self.watcher.look()
        self.now += seconds
        self.status = self.watcher.look()
        return list(find_exchanges(self.logbook, Filter()))

    def people(self, logged):
        parties = parties_of(self.logbook, logged.call, logged.circumstances).values()
        return [party.person and party.person.name for party in parties]


@pytest.fixture
def folder(tmp_path, logbook):
    return Folder(tmp_path / "registratore", logbook)


class Scripted(Checker):
    """Hears one call in any recording, so that only the watch is on trial."""

    damage = None

    def hear(self, path):
        turns = tuple(Turn.typed(*turn) for turn in ctc01())
        return Call(str(path), turns, float(len(legs_of(path))), damage=self.damage)


def test_a_file_is_taken_once_it_is_whole_and_only_once(folder):
    whole = transcript()
    folder.write("b.txt.part", whole.replace("Agropoli", "Ascea"))
    folder.write("a.txt", "")
    assert folder.after() == []
    for length in (100, 300):
        folder.write("a.txt", whole[:length])
        assert (folder.after(SETTLE_SECONDS - 1), folder.status.waiting) == ([], 1)
    folder.write("a.txt", whole)
    assert [logged.outcome for logged in folder.after()] == ["complete"]
    head = folder.logbook.head()
    folder.write("copia.txt", whole)
    folder.write("elenco.csv", HEADER + ROW.replace("a.txt", "copia.txt"))
    folder.start()
    folder.after(2 * WAIT_SECONDS)
    assert (folder.logbook.head(), folder.status.waiting, folder.status.refused) == (head, 0, 0)


def test_two_legs_are_one_call_and_a_lone_leg_is_taken_after_a_wait(folder):
    folder.start(Scripted())
    folder.write("a-out.wav", "uno")
    folder.write("b-in.wav", "solo")
    assert folder.after() == []
    folder.write("a-in.wav", "due")
    assert [len(logged.circumstances.audio) for logged in folder.after()] == [2]
    assert sorted(len(logged.circumstances.audio) for logged in folder.after(WAIT_SECONDS)) == [1, 2]


def test_a_recording_that_lacks_its_end_is_given_time_to_grow(folder):
    (cut := Scripted()).damage = "cut short"
    folder.start(cut)
    folder.write("a.wav", "uno")
    assert folder.after() == []
    assert [logged.outcome for logged in folder.after(WAIT_SECONDS)] == ["uncertain"]


def test_a_recording_is_heard_and_kept(folder):
    shutil.copy(
        files("recordings") / "calls" / "wrong-side.ogg", folder.path / "in-44-22191401-20260302-094000-1.2.ogg"
    )
    folder.start(pattern="freepbx")
    (logged,) = folder.after()
    assert (logged.outcome, logged.link.at, logged.circumstances.train) == ("mismatch", at("09:40"), "21914")
    assert audit_logbook(folder.logbook.home).recordings == 1


def test_time_train_line_and_people_come_from_the_list(folder):
    folder.start(checker(), Checker(HIGH_SPEED))
    folder.write("a.txt", transcript())
    folder.write("b.txt", transcript(track="4"))
    folder.write("elenco.csv", f"{HEADER}{ROW}b.txt;02/03/2026;11:00;5836;roma-napoli av;Bianchi;\n")
    first, second = folder.after()
    assert (first.link.at, first.circumstances.line, first.pending) == (at("10:32"), CONVENTIONAL.name, False)
    assert (second.circumstances.line, second.findings[0].rule) == (HIGH_SPEED.name, "not-for-this-line")
    assert (folder.people(first), folder.people(second)) == (["Rita Marino", "Ivo Bianchi"], [None, None])
    assert (first.circumstances.dispatcher, first.circumstances.driver) == (None, None)


def test_a_train_that_is_not_the_recorders_is_a_finding_that_judging_again_keeps(folder):
    folder.start(pattern="freepbx")
    folder.write("in-4410-20531801-20260302-103200-1.2.txt", transcript())
    (logged,) = folder.after()
    assert (logged.filing.train, logged.pending, logged.findings[0].rule) == ("5318", True, "wrong-train")
    assert rejudge(folder.logbook, checker(), logged.call, listen=False).changes == []


def test_a_call_waits_for_its_row_and_still_takes_one_that_comes_later(folder):
    folder.start(checker(), Checker(HIGH_SPEED), pattern="{train}")
    folder.write("elenco.csv", HEADER)
    for name, track in (("5836.txt", "3"), ("rivista.txt", "4")):
        folder.write(name, transcript(track=track))
    assert (folder.after(), folder.status.waiting) == ([], 2)
    early, reviewed = sorted(folder.after(WAIT_SECONDS), key=lambda logged: logged.call)
    decide(folder.logbook, "review", reviewed, Verdict.COMPLETE, 1)
    rows = ROW.replace("a.txt", "5836.txt").replace("5836;", f"77;{HIGH_SPEED.name}") + ROW.replace("a.txt", "rivista")
    folder.write("elenco.csv", HEADER + rows)
    now = {logged.call: logged for logged in folder.after()}
    late = now[early.call]
    assert (late.link.at, late.filing.train, late.circumstances.line) == (at("10:32"), "77", HIGH_SPEED.name)
    assert {finding.rule for finding in late.findings} == {"wrong-train", "not-for-this-line"}
    decided = {"review": Verdict.COMPLETE, "review_entry": next(folder.logbook.of_kind("review")).seq}
    assert now[reviewed.call] == replace(reviewed, counts_for=late.counts_for, **decided)
    assert [folder.people(logged) for logged in now.values()] == [["Rita Marino", "Ivo Bianchi"]] * 2
    head = folder.logbook.head()
    (folder.path / "elenco.csv").unlink()
    folder.after()
    assert (folder.logbook.head(), audit_logbook(folder.logbook.home).problems) == (head, [])


def test_what_cannot_be_taken_is_named_once_and_taken_when_mended(folder, caplog):
    folder.write("a.txt", transcript())
    folder.write("b.txt", f"Riservato: pronto\n{transcript()}Tizio: ciao\nCaio: ciao\n")
    folder.write("elenco.csv", HEADER + ROW.replace(";;", ";Altra;") + "b.txt;;;1")
    assert folder.after() == folder.after() == []
    assert "'Altra' has no line file" in folder.status.causes["a.txt"]
    assert (folder.status.refused, len(caplog.records)) == (2, 2)
    assert "b.txt" in caplog.text and "Tizio" not in caplog.text and "Riservato" not in caplog.text
    folder.write("elenco.csv", HEADER + ROW)
    assert (len(folder.after()), list(folder.status.causes)) == (1, ["b.txt"])


def test_a_folder_that_is_lost_is_waited_for(folder, tmp_path):
    folder.write("a.txt", transcript())
    folder.path.rename(tmp_path / "via")
    assert (folder.after(), folder.status.readable) == ([], False)
    (tmp_path / "via").rename(folder.path)
    assert len(folder.after()) == 1


def test_record_reads_the_same_lists_and_names(folder):
    folder.write("a.txt", transcript())
    folder.write("20260302110000_77.txt", transcript(track="4"))
    folder.write("elenco.csv", HEADER + ROW)
    home = ("--home", folder.logbook.home)
    result = inteso("record", folder.path, *home, "--pattern", "{at}_{train}", "--line", LINES / "conventional.toml")
    assert (result.exit_code, result.stderr) == (1, "")
    logged = map(json.loads, inteso("log", *home, "--json", "--on-line", CONVENTIONAL.name).stdout.splitlines())
    assert [(one["at"][11:16], one["train"], one["verdict"]) for one in logged] == [
        ("10:32", "5836", "complete"),
        ("11:00", "77", "mismatch"),
    ]
    assert "5836" in inteso("log", *home, "--person", "ivo bianchi").stdout


LEGS = {"a-in.wav": "uno" * 40, "a-out.wav": "due" * 40}


@pytest.mark.parametrize("mix", ["a.wav", "a-mixed.wav", "a.raw"])
def test_legs_beside_their_mix_are_one_call_even_once_they_are_deleted(folder, mix):
    folder.start(Scripted())
    folder.write(mix, "tre")
    folder.watcher.look()
    folder.now += SETTLE_SECONDS / 2
    for name, sound in LEGS.items():
        folder.write(name, sound)
    assert folder.after(SETTLE_SECONDS / 2) == []
    assert [len(logged.circumstances.audio) for logged in folder.after()] == [2]
    assert (folder.status.waiting, folder.status.refused) == (0, 0)
    for name in LEGS:
        (folder.path / name).unlink()
    shutil.move(folder.path / mix, folder.path / "b.wav")
    folder.start(Scripted())
    assert len(folder.after(2 * WAIT_SECONDS)) == 1


def test_legs_are_not_logged_after_their_mix_but_a_new_call_of_that_name_is(folder):
    folder.start(Scripted())
    folder.write("a.wav", "tre")
    folder.after()
    for name, sound in LEGS.items():
        folder.write(name, sound)
    assert len(folder.after(2 * WAIT_SECONDS)) == 1
    for name, sound in (LEGS | {"a.wav": "tre"}).items():
        folder.write(name, sound + " di nuovo")
    assert len(folder.after()) == 2


def test_a_mix_is_taken_when_its_legs_cannot_be_read(folder):
    class NoLegs(Scripted):
        def hear(self, path):
            return super().hear(path) if path.stem == "a" else Checker.hear(self, path.with_name("absent.txt"))

    folder.start(NoLegs())
    for name, sound in (LEGS | {"a.wav": "tre"}).items():
        folder.write(name, sound)
    assert ([len(logged.circumstances.audio) for logged in folder.after()], folder.status.refused) == ([1], 1)


def test_a_call_waits_for_its_row_in_asterisks_list(folder):
    folder.start(Scripted())
    folder.write("Master.csv", "")
    folder.write(f"{CALL_ID}.wav", "uno")
    assert (folder.after(), folder.status.refused) == ([], 0)
    folder.write("Master.csv", master_row(caller="20583601"))
    assert [(one.circumstances.at, one.circumstances.train) for one in folder.after()] == [(at("10:32"), "5836")]
