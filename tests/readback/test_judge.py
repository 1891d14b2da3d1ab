"""The report itself, the findings that need more than words, and calls that make no sense."""

import json
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest

from assistant.readback.call import Call, Turn
from assistant.readback.line_scope import LineScope
from assistant.readback.message import MAX_TURNS
from assistant.readback.report import Report
from phrasebook.italian.token_normalisation import MAX_WORDS
from phrasebook.italian.tokens import Word
from tests.readback.scripts import book, call, cases, judge

BODY = "treno 5318 del 14 maggio, fermo al km 61, procedura SCC 01. Treno da istradare sul binario 4."
ORDER = f"D: DCO Salerno, Marino, prescrive all'agente di condotta: {BODY}"
REPLY = f"A: Agente di condotta inteso dal DCO: {BODY}"


def raised(report):
    return [finding.rule for holder in (report, *report.exchanges) for finding in holder.findings]


def timed(typed):
    """Half a second a word."""
    turns = (Turn(None, tuple(Word(w.text, n / 2, n / 2 + 0.5) for n, w in enumerate(t.words))) for t in typed.turns)
    return Call("call.ogg", tuple(turns), 30.0)


def test_an_item_keeps_its_words_and_seconds_and_the_report_survives_json():
    report = judge(timed(call(ORDER, REPLY.replace("binario 4", "binario due"), "D: Errore.", REPLY)), book())
    (exchange,) = report.exchanges
    at = exchange.attempts[0].items["track"].read_back_at
    assert (at.words, at.turn, at.start) == ("due", 1, (len(REPLY.split()) - 2) / 2)
    assert [turn.speaker for turn in report.call.turns] == ["dco", "driver", "dco", "driver"]
    assert Report.from_json(json.loads(json.dumps(report.to_json()))) == report


@pytest.mark.parametrize(
    ("train", "found"), [("cinque tre uno otto", []), ("cinquantatré diciotto", ["not-digit-by-digit"])]
)
def test_only_audio_shows_a_train_number_said_whole(train, found):
    typed = call(ORDER, REPLY.replace("5318", train))
    assert raised(judge(timed(typed), book())) == found
    assert raised(judge(typed, book())) == []


@pytest.mark.parametrize(
    ("equipment", "phrasebook", "found"),
    [("SCC", "rfi", []), ("BR", "rfi", ["not-for-this-line"]), ("SCC", "circumetnea", ["not-for-this-line"])],
)
def test_a_procedure_belongs_to_a_line(equipment, phrasebook, found):
    line = LineScope("Test", frozenset([equipment]), frozenset([phrasebook]))
    assert raised(judge(call(ORDER, REPLY), book(), line)) == found


@pytest.mark.parametrize(("track", "verdict"), [("4", "uncertain"), ("2", "mismatch")])
def test_a_damaged_recording_is_never_complete(track, verdict):
    report = judge(replace(call(ORDER, REPLY.replace("4.", track)), damage="cut short"), book())
    assert (report.exchanges[0].verdict, raised(report)) == (verdict, ["damaged-recording"])


def test_a_header_with_no_known_procedure_is_reported():
    report = judge(call(ORDER.split("fermo")[0] + "suonate la tromba."), book())
    assert (report.exchanges, raised(report)) == ((), ["unrecognised-order"])


def test_a_message_past_the_limits_is_never_complete():
    long = judge(call(ORDER, REPLY + " grazie" * MAX_WORDS + " anzi binario 2"), book())
    many = judge(call(ORDER, REPLY, *["A: binario 4"] * MAX_TURNS, "A: anzi binario 2"), book())
    assert long.exchanges[0].verdict == "uncertain"
    assert many.exchanges[0].verdict != "complete"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_shuffled_calls_are_judged_and_every_span_points_at_its_words(seed):
    rng = Random(seed)
    turns = [
        t for path in sorted(Path(__file__).with_name("calls").glob("*.txt")) for *_, ts in cases(path) for t in ts
    ]
    for _ in range(12):
        made = []
        for turn in rng.sample(turns, rng.randint(1, 5)):
            words = turn.split()[1:]
            for _ in range(rng.randint(0, 3)):
                at = rng.randrange(len(words) + 1)
                words[at : at + rng.randint(0, 4)] = rng.sample([*rng.choice(turns).split(), "anzi", "~…?", "("], 2)
            made.append(f"{rng.choice('DMA?01')}: {' '.join(words)}")
        report = judge(call(*made), book(seed % 2 == 0))
        for item in (item for exchange in report.exchanges for item in exchange.items.values()):
            for span in filter(None, (item.sent_at, item.read_back_at)):
                assert span.words in report.call.turns[span.turn].text
        assert all(not exchange.faults for exchange in report.exchanges if exchange.verdict == "complete")


def test_a_typed_turn_keeps_whose_name_it_bore():
    turn = replace(Turn.typed(None, "Inteso."), channel=1)
    assert Turn.from_json(turn.to_json()) == turn
