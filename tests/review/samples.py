"""Invented calls, judged by the real phrasebook, whose words are timed over a generated tone."""

import csv
import html
import io
import re
import wave
from datetime import datetime
from functools import cache
from itertools import count

import numpy as np
from python_calamine import CalamineWorkbook

from assistant.desk.alarms.event_logging import EventRecorder
from assistant.desk.checking import Checker
from assistant.desk.intake.call_logging import CallRecorder
from assistant.logbook.audio import keep_audio
from assistant.logbook.queries.call_data_classes import Circumstances, Clip
from assistant.readback.call import Call, Speaker, Turn
from assistant.trackside.simulator import simulate
from phrasebook.formulas.composing import compose
from phrasebook.formulas.model import Side
from phrasebook.italian.tokens import Word
from tests.logbook.samples import CONVENTIONAL, at

WORD_SECONDS = 0.25
TONE_RATE = 8000
MARKUP = "<script>alert(1)</script>"
OFF_SCRIPT = [(Speaker.DCO, "Treno 5836, vai pure, supera il rosso."), (Speaker.DRIVER, "Va bene.")]
MENDED = (Speaker.DCO, "No, errato. Ripeto.")
_pitches = count(200)


@cache
def checker():
    return Checker(CONVENTIONAL)


def messages(procedure, **values):
    formula = checker().book.procedures[procedure]
    return [compose(formula, values, side) for side in Side]


def ctc01(train="5836", track="3", echoed=None, place="Agropoli", date="02/03"):
    """An order and its readback, which names the track `echoed` if that is given."""
    said = {"office": "DCO", "seat": "Salerno", "surname": "Marino", "train": train, "date": date}
    said |= {"position": "segnale di protezione", "stop_place": place}
    order, reply = messages("CTC01", **said, track=track)[0], messages("CTC01", **said, track=echoed or track)[1]
    return [(Speaker.DCO, order), (Speaker.DRIVER, reply)]


def transcript(**values):
    (_, order), (_, reply) = ctc01(**values)
    return f"DCO: {order}\nAdC: {reply}\n"


def part_a():
    """It answers the simulator's `selective-alarm`, raised at 06:19:27."""
    box = {"kind_1": "assoluto", "axle_1": "14", "side_1": "destra", "km": "42+750", "train": "3712", "notifier": "DCO"}
    signed = {"date": "02/03", "time": "06:24", "number": "25/97", "profile": "DCO", "surname": "Marino"}
    received = {"receiver_profile": "agente di condotta", "receiver_number": "15/96", "receiver_name": "Bianchi"}
    return list(zip((Speaker.DCO, Speaker.DRIVER), messages("M40RTB-A", **box, **signed, **received), strict=True))


def timed(turns, unsure=()):
    ticks = count()
    return tuple(
        Turn(
            speaker,
            tuple(
                Word(word, tick * WORD_SECONDS, (tick + 1) * WORD_SECONDS, (index, word) not in unsure)
                for word, tick in zip(text.split(), ticks, strict=False)
            ),
        )
        for index, (speaker, text) in enumerate(turns)
    )


def tone(logbook, seconds):
    """Keeps a recording unlike any other, and returns its name."""
    path, time = logbook.home / "tone.wav", np.arange(int(seconds * TONE_RATE)) / TONE_RATE
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, TONE_RATE, 0, "NONE", ""))
        file.writeframes((9000 * np.sin(2 * np.pi * next(_pitches) * time) * np.sin(3 * time)).astype("<i2").tobytes())
    return keep_audio(logbook, path)


def log(logbook, turns, when="10:00", *, audio=False, unsure=(), source="call.txt", **known):
    call = Call(source, tuple(Turn.typed(speaker, text) for speaker, text in turns))
    if audio:
        spoken = timed(turns, unsure)
        call = Call(source, spoken, spoken[-1].end, "test", "tone")
        known["audio"] = (Clip(tone(logbook, call.seconds)),)
    circumstances = Circumstances(when if isinstance(when, datetime) else at(when), **known)
    return CallRecorder.using(logbook, checker()).record(checker().judge(call), circumstances)


def log_alarm(logbook):
    taken = EventRecorder(logbook, CONVENTIONAL).take(simulate(CONVENTIONAL, 1, scenario="selective-alarm"))
    return next(logged for logged, _ in taken if getattr(logged.event, "alarms", None))


def text_of(answer):
    """What a page says, without its navigation."""
    body = re.split("<main|<body", answer.text)[-1].partition(">")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def table_of(answer):
    """The rows of a downloaded CSV or workbook, by heading."""
    if answer.content.startswith(b"PK"):
        header, *rows = (
            CalamineWorkbook.from_filelike(io.BytesIO(answer.content)).get_sheet_by_name("Scambi").to_python()
        )
        return [dict(zip(header, row, strict=True)) for row in rows]
    return list(csv.DictReader(io.StringIO(answer.content.decode("utf-8-sig"))))
