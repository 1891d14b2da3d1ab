"""Synthesises the sample calls and writes their labels: `python -m recordings.make`."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from assistant.speech.audio.samples import RATE, Samples, to_opus
from phrasebook.book import Book
from phrasebook.formulas.composing import compose, pieces, speak
from phrasebook.formulas.model import Side
from recordings.voices import say

HERE = Path(__file__).parent
VOICE = {"DCO": "if_sara", "ADC": "em_alex"}
NOTICE = "Pronto, buongiorno. Procediamo con comunicazione verbale registrata."

# The surnames are invented. Parts A and B answer the simulator's scenario "selective-alarm".
HEADER = {"office": "DCO", "seat": "Salerno", "surname": "Marino", "date": "02/03"}
ARRIVAL = HEADER | {"train": "5836", "position": "segnale di protezione", "stop_place": "Agropoli", "track": "3"}
DEPARTURE = HEADER | {"train": "21914", "position": "segnale di partenza", "stop_place": "Capaccio", "side": "sinistra"}
RESTART = HEADER | {"train": "3712", "position": "segnale di partenza", "stop_place": "Omignano", "side": "sinistra"}
TO_DRIVER = {"date": "02/03/2026", "profile": "DCO", "surname": "Marino"}
TO_DRIVER |= {"receiver_profile": "agente di condotta", "receiver_name": "Fontana"}
PART_A = TO_DRIVER | {"notifier": "DCO", "train": "3712", "km": "42+750", "between_tracks": "non si autorizza"}
PART_A |= {"kind_1": "assoluto", "axle_1": "14", "side_1": "destra"}
PART_A |= {"number": "12/47", "time": "06:24", "receiver_number": "5/83"}
PART_B = {"train": "3712", "no_limit": "sì", "date": "02/03/2026", "number": "5/91", "time": "06:41"}
PART_B |= {"profile": "agente di condotta", "surname": "Fontana"}
PART_B |= {"receiver_number": "12/58", "receiver_profile": "DCO", "receiver_name": "Marino"}
TELEC = TO_DRIVER | {"train": "8140", "position": "segnale di partenza", "stop_place": "Ascea"}
TELEC |= {"prescriptions": "4, 5, 7", "p4_signal": "partenza", "p5": "5", "p7": "7"}
TELEC |= {"number": "8/15", "time": "14:20", "receiver_number": "3/26"}

Turn = tuple[str, str, str]
"""The speaker, the words as written, and the words as said."""


def silence(seconds: float) -> Samples:
    return np.zeros(int(seconds * RATE), np.float32)


def exchange(book: Book, name: str, values: dict[str, str], changes: dict[str, str], omit: str = "") -> list[Turn]:
    procedure = book.procedures[name]
    sender, receiver = ("ADC", "DCO") if procedure.started_by[0] == "driver" else ("DCO", "ADC")
    reply = pieces(procedure, values | changes, Side.REPLY)
    omitted = {piece.clause for piece in reply if piece.name == omit}
    reply = [piece for piece in reply if piece.clause not in omitted]
    return [
        (sender, compose(procedure, values), speak(pieces(procedure, values))),
        (receiver, " ".join(piece.text for piece in reply), speak(reply)),
    ]


def voiced(turns: Sequence[Turn]) -> Samples:
    parts = [silence(0.4)]
    for speaker, _, spoken in turns:
        for sentence in re.split(r"(?<=[.:]) ", spoken):
            parts += [say(sentence, VOICE[speaker]), silence(0.3)]
        parts.append(silence(0.5))
    return np.concatenate(parts)


def main() -> None:
    book = Book()
    good = exchange(book, "CTC01", ARRIVAL, {})
    chatter = ["Buongiorno, quanto dobbiamo aspettare ancora?", "Una decina di minuti, per un incrocio."]
    calls: dict[str, tuple[list[Turn], str | None, str]] = {
        "calls/good": ([("DCO", NOTICE, NOTICE), *good], "CTC01", "complete"),
        "calls/wrong-side": (exchange(book, "BA02", DEPARTURE, {"side": "destra"}), "BA02", "mismatch"),
        "calls/missing-item": (exchange(book, "CTC01", ARRIVAL, {}, omit="date"), "CTC01", "incomplete"),
        "calls/rtb-a": (exchange(book, "M40RTB-A", PART_A, {}), "M40RTB-A", "complete"),
        "calls/rtb-b": (exchange(book, "M40RTB-B", PART_B, {}), "M40RTB-B", "complete"),
        "calls/restart": (exchange(book, "CTC04", RESTART, {}), "CTC04", "complete"),
        "calls/telec": (exchange(book, "M40TELEC-BA", TELEC, {}), "M40TELEC-BA", "complete"),
        "calls/chatter": ([(who, text, text) for who, text in zip(("ADC", "DCO"), chatter, strict=True)], None, "none"),
        "notes/order": (good[:1], "CTC01", "unanswered"),
        "notes/readback": (good[1:], "CTC01", "incomplete"),
        "notes/wrong-readback": (exchange(book, "CTC01", ARRIVAL, {"track": "2"})[1:], "CTC01", "incomplete"),
    }
    with (HERE / "labels.jsonl").open("w", encoding="utf-8") as labels:
        for name, (turns, procedure, verdict) in calls.items():
            (HERE / f"{name}.ogg").write_bytes(to_opus(voiced(turns)))
            said = [[speaker, re.sub(r" ([,.:])", r"\1", written)] for speaker, written, _ in turns]
            label = {"file": f"{name}.ogg", "procedure": procedure, "verdict": verdict, "turns": said}
            print(json.dumps(label, ensure_ascii=False), file=labels, flush=True)


if __name__ == "__main__":
    main()
