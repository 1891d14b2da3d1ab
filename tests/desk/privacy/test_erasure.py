"""What an erasure takes, and what it leaves."""

import json
import re
from hashlib import sha256

import pytest

from assistant.desk.alarms.linking import relink
from assistant.desk.audit.pilotage_form_logging import record_pilotage
from assistant.desk.audit.sampling import load_sample, repeats
from assistant.desk.intake.call_logging import CallRecorder
from assistant.desk.privacy.erasure import carry_out, erasures, plan_person
from assistant.desk.privacy.holds import place_hold
from assistant.desk.privacy.requester_and_reason import Request
from assistant.desk.privacy.subjects import find_subject
from assistant.desk.staff import enrolment
from assistant.logbook.audio import is_kept
from assistant.logbook.chain.entry import ANONYMOUS
from assistant.logbook.queries.call_data_classes import Circumstances
from assistant.logbook.queries.holds import HoldScope
from assistant.logbook.queries.people import Role, everyone, person_on_telegram
from assistant.logbook.upkeep.verify import audit_logbook
from assistant.logbook.working_state import State
from assistant.paper.registers import Pilotage
from assistant.readback.call import Call, Speaker, Turn
from assistant.readback.report import Report
from phrasebook.italian.tokens import Word
from phrasebook.user_input import InputError
from tests.conversation.support import CONSENT, REQUEST
from tests.desk.privacy.support import (
    ACCOUNT,
    DAY,
    HIS,
    NAME,
    NUMBER,
    all_found_in,
    anonymous_counts,
    erase,
    found_in,
    signed,
    words_of,
)
from tests.logbook.samples import at, only
from tests.review.samples import checker, ctc01, log, transcript
from tests.support import inteso

HIS_WORDS = ("baradan", "zoviglia", "tiferio", "raonda", "orsetto", "orzeto")


def has_audio(logbook, call):
    return is_kept(logbook, logbook.entry(call).body["audio"][0]["name"])


def test_a_person_and_their_words_are_in_no_byte_of_the_home(logbook, railway):
    assert all_found_in(logbook.home, *HIS, *HIS_WORDS)
    erase(logbook.home, "--person", NAME)
    assert found_in(logbook.home, *HIS, *HIS_WORDS) == []
    assert len(list((logbook.home / "audio").glob("*/*"))) == 1
    ids = re.compile(rf'"(person|dispatcher|driver|to)":{railway.him.id}\b')
    assert not [one for one in logbook.entries_where("1") if one.actor == railway.him.id or ids.search(one.text)]


def test_counts_registers_and_other_people_stay(logbook, railway):
    calls, counts, other = railway.calls, anonymous_counts(logbook), logbook.entry(railway.calls.other)
    done = erase(logbook.home, "--person", NUMBER)
    assert done["calls"] == [calls.wrong, calls.notice, calls.bare, calls.assigned, calls.signed]
    assert (done["calls_masked"], done["recordings"]) == ([calls.mention], 4)
    assert anonymous_counts(logbook) == counts
    assert everyone(logbook) == [railway.trainer, railway.colleague, railway.driver]
    assert logbook.entry(calls.other) == other and has_audio(logbook, calls.other)
    assert words_of(logbook, calls.mention).endswith("Salutami […], quel galantuomo.")
    assert only(logbook, calls.wrong).counts_for == (ANONYMOUS, railway.driver.id)
    assert [entry.body["text"] for entry in logbook.of_kind("comment")] == ["Meglio di […], direi."]
    assert [(one.actor, one.body["reason"]) for one in logbook.of_kind("listening")] == [
        (railway.trainer.id, "Esposto su […]")
    ]
    assert repeats(logbook, railway.sample) and load_sample(logbook, railway.sample)
    head = logbook.head()
    relink(logbook, "3712", [DAY])
    assert logbook.head() == head


def test_the_other_commands_go_on_working(logbook, railway, tmp_path):
    erase(logbook.home, "--person", NAME)
    for command in ("log", "log --csv", "trace 3712", "register m100b", "register riepilogo 3712", "people", "rejudge"):
        assert inteso(*command.split(), "--home", logbook.home).exit_code in (0, 1), command
    listed = inteso("log", "--home", logbook.home, "--json", "--search", "CTC01 5836").stdout
    assert json.loads(listed)["counts_for"] == {"dispatcher": None, "driver": railway.driver.id}
    assert inteso("export", "--home", logbook.home, "--date", DAY, "-o", tmp_path / "day.zip").exit_code == 0
    assert inteso("verify", tmp_path / "day.zip").exit_code == 0


def test_the_erasure_says_who_when_why_and_how_much_but_not_whom(logbook, railway):
    options = ("--person", "zorzetto ulderico", "--reason", f"Lettera di {NAME}", "--by", "Ada Neri", "--yes")
    assert inteso("erase", "--home", logbook.home, *options).exit_code == 0
    listed = json.loads(inteso("erasures", "--home", logbook.home, "--json").stdout)
    assert (listed["by"], listed["reason"], listed["subject"]) == ("Ada Neri", "Lettera di […] […]", railway.him.id)
    assert listed["counts"] == {"calls": 6, "entries": audit_logbook(logbook.home).erased, "recordings": 4}
    assert "Ada Neri: Lettera di" in inteso("erasures", "--home", logbook.home).stdout


def test_a_preview_changes_nothing_and_says_what_the_erasure_then_does(logbook, railway):
    head, preview = logbook.head(), inteso("erase", "--home", logbook.home, "--person", NAME, "--json")
    assert "Add --yes" in inteso("erase", "--home", logbook.home, "--person", NAME, "--reason", "Prova").stdout
    assert logbook.head() == head and all_found_in(logbook.home, *HIS)
    assert erase(logbook.home, "--person", NAME) | {"erasure": None} == json.loads(preview.stdout)
    assert erase(logbook.home, "--person", NAME)["erasure"] is None


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--person", "Zorzetto", "--reason", "x"], f"({NAME}, dco)"),
        (["--person", "999", "--reason", "x"], "nobody has the id"),
        (["--person", " ", "--reason", "x"], "it is no name"),
        (["--person", NAME], "needs a --reason"),
        (["--person", NAME, "--reason", " "], "a reason needs"),
        (["--call", "2", "--reason", "x"], "entry 2 is not a call"),
        (["--call", "2", "--person", NAME, "--reason", "x"], "give one of"),
    ],
)
def test_an_unclear_request_erases_nothing(logbook, railway, options, cause):
    head, result = logbook.head(), inteso("erase", "--home", logbook.home, *options, "--yes")
    assert (result.exit_code, logbook.head()) == (2, head) and cause in result.stderr


def test_a_call_loses_its_words_audio_and_parties_and_nothing_else_does(logbook, railway):
    call, counts = railway.calls.wrong, anonymous_counts(logbook)
    assert erase(logbook.home, "--call", call)["calls"] == [call]
    assert found_in(logbook.home, "baradan", "raonda") == [] and all_found_in(logbook.home, "zoviglia", *HIS)
    logged = only(logbook, call)
    assert (logged.counts_for, logged.filing.names, has_audio(logbook, call)) == ((ANONYMOUS, ANONYMOUS), (), False)
    assert (logged.exchange.items["track"].read_back, anonymous_counts(logbook)) == ("2", counts)
    assert not [
        lot for lot in logbook.entry(railway.sample).body["lots"] if call in lot["among"] and (lot["person"] or 0) > 0
    ]
    assert repeats(logbook, railway.sample)
    with pytest.raises(InputError, match="cannot be judged again"):
        CallRecorder.using(logbook, checker()).correct(call, logged.report, railway.trainer.id)


def test_everyone_can_be_erased_in_turn_with_what_earlier_erasures_say_of_them(logbook, railway):
    carry_out(plan_person(logbook, find_subject(logbook, NAME)), Request("Chiesto da Ferri", railway.trainer.id))
    for person in (railway.driver, railway.trainer, railway.colleague):
        erase(logbook.home, "--person", person.id)
    assert found_in(logbook.home, "ferri", "bianchi", "marino", *HIS) == []
    assert {entry.actor for entry in logbook.entries_where("1")} == {None, ANONYMOUS}


def test_a_name_with_no_record_is_found_with_any_accents(logbook):
    own = log(logbook, signed(ctc01(), "Scognamì"))
    other = log(logbook, [*ctc01(train="7"), (Speaker.DRIVER, "C'era SCOGNAMI\u0300.")], source="daScognami2.txt")
    record_pilotage(logbook, "7", DAY, Pilotage("42", ("Rutino", "Omignano"), "G. Scognami'", None))
    done = erase(logbook.home, "--person", "Scognami")
    assert (done["calls"], done["calls_masked"], found_in(logbook.home, "ognam")) == ([own], [other], [])


def test_a_call_between_two_others_loses_only_the_name_even_as_a_signature(logbook, railway):
    call = log(logbook, signed(ctc01()), dispatcher=railway.colleague.id, driver=railway.driver.id, audio=True)
    assert call in erase(logbook.home, "--person", NAME)["calls_masked"]
    assert "Agropoli" in words_of(logbook, call) and found_in(logbook.home, *HIS) == []


def test_a_name_that_was_misheard_and_matched_to_them_goes(logbook, railway):
    words = (Word("Chiama", 0, 1), Word("Zorzeddo", 1, 2, by_ear=True, rivals=("Zorzetto",)), Word("dopo", 2, 3))
    report = Report(Call("call.wav", (Turn(Speaker.DCO, words),), 3), ())
    call = CallRecorder.using(logbook, checker()).record(report, Circumstances(at("10:00")))
    assert logbook.entry(call).body["heard_names"] == {"Zorzeddo": railway.him.id}
    erase(logbook.home, "--person", NAME)
    assert (words_of(logbook, call), found_in(logbook.home, "rzeddo", *HIS)) == ("Chiama […] dopo", [])


def test_former_names_and_numbers_go_too(logbook, railway):
    enrolment.amend_person(logbook, railway.him, "Ulderico Quagliarulo", Role.DCO)
    enrolment.set_number(logbook, railway.him.id, "B9900112", None)
    logbook.append("comment", {"call": railway.calls.other, "text": f"Matricola {NUMBER}"})
    erase(logbook.home, "--person", "Ulderico Quagliarulo")
    assert found_in(logbook.home, *HIS, "agliarulo", "B9900112") == []
    assert inteso("people", "--home", logbook.home).exit_code == 0


def test_a_namesake_keeps_their_calls_and_the_preview_says_what_stays(logbook, railway):
    namesake = enrolment.add_person(logbook, "Gea Zorzetto", Role.DCO)
    hers = log(logbook, signed(ctc01(train="81")), dispatcher=namesake.id, audio=True)
    whole_name = log(logbook, [(Speaker.DCO, "Chiedi a Zorzetto Ulderico.")])
    before = [logbook.entry(call) for call in (hers, railway.calls.signed)]
    done = erase(logbook.home, "--person", NAME)
    assert [logbook.entry(call) for call in (hers, railway.calls.signed)] == before
    assert (done["shared_names"], words_of(logbook, whole_name)) == (["Zorzetto"], "Chiedi a […] […].")
    assert found_in(logbook.home, "lderico", "baradan") == []


@pytest.mark.parametrize(
    ("surname", "context"), [("Rosso", "supero rosso"), ("Salerno", "dco salerno"), ("Agropoli", "di agropoli")]
)
def test_a_surname_that_is_a_railway_word_costs_other_calls_nothing(logbook, surname, context):
    other = log(logbook, [(Speaker.DRIVER, REQUEST), (Speaker.DCO, CONSENT)], audio=True)
    own, before = log(logbook, signed(ctc01(), surname)), logbook.entry(other)
    done = erase(logbook.home, "--person", f"Ugo {surname}")
    assert (done["calls"], logbook.entry(other), has_audio(logbook, other)) == ([own], before, True)
    assert context in done["railway_words"]


def test_an_everyday_word_is_a_name_only_with_a_capital(logbook):
    call = log(logbook, [(Speaker.DCO, "Vai piano, dice Piano.")])
    erase(logbook.home, "--person", "Ugo Piano")
    assert words_of(logbook, call) == "Vai piano, dice […]."


def test_a_kind_of_entry_and_of_state_that_nobody_foresaw_is_erased(logbook, railway):
    him, call = railway.him.id, railway.calls.wrong
    by_him = logbook.append(
        "medical", {"notes": [{"remark": f"{NAME} sta bene"}], "by_name": {NAME: 1}, "names": [NAME]}, actor=him
    )
    about = logbook.append(
        "transfer", {"person": him, "report": "Un parapiglia", "names": [NAME]}, key=f"transfer:{NAME}"
    )
    logbook.append("summary", {"call": call, "parts": ["un guazzabuglio"], "score": 3})
    State(logbook, "future").put("one", {"greeting": f"Ciao {NAME}", "count": 2})
    State(logbook, "future").put("two", {"person": him})
    State(logbook, "future").put(NAME, 1)
    erase(logbook.home, "--person", NAME)
    assert found_in(logbook.home, *HIS, "zzabuglio", "rapiglia") == []
    assert (logbook.entry(by_him.seq).actor, logbook.entry(about.seq).body["person"]) == (ANONYMOUS, ANONYMOUS)
    assert State(logbook, "future").items() == [("one", {"greeting": "Ciao […] […]", "count": 2})]


def test_no_hash_is_left_against_which_the_words_could_be_guessed(logbook, tmp_path):
    (file := tmp_path / "call.txt").write_text(transcript().replace("Marino", "Zorzetto"))
    inteso("record", file, "--home", logbook.home)
    (call,) = logbook.of_kind("call")
    inteso("export", "--home", logbook.home, "--call", call.seq, "-o", tmp_path / "call.zip")
    (export,) = logbook.of_kind("export")
    hashes = (sha256(file.read_bytes()).hexdigest(), export.body["files"][f"calls/{call.seq}/transcript.txt"])
    assert all_found_in(logbook.home, *hashes, call.salt[32:])
    erase(logbook.home, "--person", "Zorzetto")
    assert found_in(logbook.home, *hashes, call.salt[32:]) == []
    assert inteso("verify", tmp_path / "call.zip").exit_code == 0


def test_whoever_had_their_telegram_account_before_does_not_get_it_back(logbook, railway):
    for person in (railway.driver, railway.him):
        enrolment.enrol(logbook, enrolment.invite_again(logbook, person.id).code, ACCOUNT)
    erase(logbook.home, "--person", NAME)
    assert (person_on_telegram(logbook, ACCOUNT), found_in(logbook.home, *HIS)) == (None, [])


def test_what_is_logged_between_the_plan_and_the_erasure_counts(logbook, railway):
    plan = plan_person(logbook, find_subject(logbook, NAME))
    late = log(logbook, [(Speaker.DCO, "Pronto?")], dispatcher=railway.him.id)
    assert late in carry_out(plan, Request("Richiesta"))[1]["calls"]
    plan = plan_person(logbook, find_subject(logbook, "Rita Marino"))
    place_hold(logbook, HoldScope(call=railway.calls.other), Request("Inchiesta"))
    assert railway.calls.other not in carry_out(plan, Request("Richiesta"))[1]["calls"]
    assert len(erasures(logbook)) == 2 and audit_logbook(logbook.home).problems == []
