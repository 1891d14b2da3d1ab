"""Each word's role, and each turn's place."""

from pathlib import Path

import pytest

from assistant.readback.dialogue_tracking import track_dialogue
from assistant.transcripts import parse_transcript
from tests.readback.scripts import book, call, cases, judge

LIMIT = "Treno 9520, inserite limitazione di velocità km/h 160 per treno con allarme caldo."
FIFTY = (
    "treno 5318 del 14 maggio, fermo al km 61, procedura BR 05. Velocità massima di 50 km/h fino al successivo segnale."
)


def exchanges(transcript):
    return judge(parse_transcript(transcript, "test"), book()).exchanges


def test_every_word_gets_a_role_and_the_unexplained_are_quoted():
    reply = "Ehm, grazie, " + LIMIT.replace("160", "150, anzi 160")
    report = judge(call(f"D: {LIMIT}", "D: Da Ascea in poi.", f"A: {reply}", "D: Ciao."), book())
    (exchange,) = report.to_json()["exchanges"]
    roles = {one["turn"]: "".join(role[0] for role in one["words"]) for one in exchange["roles"]}
    assert roles == {0: "fvfffffvfffff", 1: "uuuu", 2: "hhfvfffffrrvfffff"}
    assert (exchange["verdict"], exchange["items"]["added"]["sent"]) == ("uncertain", "Da Ascea in poi")


def test_a_fixed_speed_read_back_wrong_is_one_fault_and_a_speed():
    order = f"D: DCO Salerno, Marino, prescrive all'agente di condotta: {FIFTY}"
    (exchange,) = judge(call(order, f"A: {FIFTY.replace('50', 'sessanta')}"), book()).exchanges
    assert [(name, i.label, i.sent, i.read_back) for name, i in exchange.faults.items()] == [
        ("speed", "velocità", "50", "60")
    ]
    assert (exchange.verdict, exchange.findings) == ("mismatch", ())


@pytest.mark.parametrize(("label", "verdict"), [("Macchinista treno 9520", "complete"), ("AdC 9522", "uncertain")])
def test_the_driver_of_another_train_cannot_read_it_back(label, verdict):
    (exchange,) = exchanges(f"DCO: {LIMIT}\n{label}: {LIMIT}")
    assert (exchange.verdict, bool(exchange.findings)) == (verdict, verdict != "complete")


@pytest.mark.parametrize(("again", "verdicts"), [("10:33", ["complete"]), ("10:50", ["unanswered", "complete"])])
def test_the_same_order_minutes_later_is_a_new_exchange(again, verdicts):
    found = exchanges(f"[10:32] DCO: {LIMIT}\n[{again}] DCO: {LIMIT}\n[{again}] AdC: {LIMIT}")
    assert [exchange.verdict for exchange in found] == verdicts


@pytest.mark.parametrize("name", ["dialogues", "off_script"])
def test_no_turn_is_dropped_and_none_inside_an_exchange_lacks_its_roles(name):
    for number, _, turns in cases(Path(__file__).with_name("calls") / f"{name}.txt"):
        said = call(*turns)
        dialogue = track_dialogue(said.turns, book())
        attempts = [attempt for thread in dialogue.threads for attempt in thread]
        placed = [*dialogue.opening_talk, *(m for one in attempts for m in (one.order, one.reply, *one.talk) if m)]
        assert {index for message in placed for index in message.turns} == set(range(len(turns))), number
        for exchange in judge(said, book()).exchanges:
            own = [*exchange.order_turns, *exchange.reply_turns]
            counts = [len(exchange.roles.get(index, ())) for index in range(min(own), max(own) + 1)]
            assert counts == [len(turn.words) for turn in said.turns[min(own) : max(own) + 1]], number


@pytest.mark.parametrize(
    ("old", "new", "verdict"),
    [
        ("successivo segnale", "successivo ponte", "mismatch"),
        ("fino al successivo", "fino quasi al successivo", "mismatch"),
        ("fermo al km", "fermo forse al km", "mismatch"),
        ("successivo segnale", "successivo segnare", "uncertain"),
        ("BR 05. Velocità", "BR 05. Poi velocità", "uncertain"),
        ("successivo segnale.", "successivo segnale, forse.", "uncertain"),
    ],
)
def test_another_word_or_a_qualifier_inside_a_clause_changes_the_order(old, new, verdict):
    order = f"DCO: DCO Salerno, Marino, prescrive all'agente di condotta: {FIFTY}"
    (exchange,) = exchanges(f"{order}\nAdC: Agente di condotta inteso dal DCO: {FIFTY.replace(old, new)}")
    assert exchange.verdict == verdict
