"""Makes the speech benchmark's calls: a script for each, a fault in some, then voices, noise and a channel.

All of it is synthetic speech. Festival and espeak-ng say a new script in every call, spliced from cached words.
Kokoro is slow, and garbles a word said alone, so it says whole phrases of a few scripts, under new noise each time.
"""

import itertools
import json
import re
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from random import Random

import numpy as np

from assistant.desk.checking import Checker
from assistant.readback.call import Call, Speaker, Turn
from assistant.readback.report import Verdict
from assistant.speech.audio.samples import Samples
from phrasebook.formulas.composing import Piece, join, pieces, speak
from phrasebook.formulas.model import Procedure, Side
from phrasebook.formulas.sampling import other_value, sample
from phrasebook.italian.aloud import speak_text
from phrasebook.italian.vocabulary import vocabulary
from recordings import channels
from recordings.make import NOTICE, silence
from recordings.voices import KOKORO_VOICES, PLAIN_VOICES, WORK, say, sox

LINE = Path(__file__).parent.parent / "recordings" / "lines" / "conventional.toml"
CHANNELS = ("voice-note", "gsm", "cab")
STYLES = ("plain", "fast", "pauses", "quick-turn")
PARTS = {"tune": (40, 50), "report": (610, 100)}
"""How many faulty and good calls each part has."""
KOKORO_SCRIPTS = {"tune": 4, "report": 14}
KOKORO_FAULTS = 5
KOKORO_SHARE = 0.4
SHORTEST_KOKORO_PHRASE = 18

_NEAR_MISSES = {"6": "7", "7": "6", "13": "30", "30": "13", "3": "13", "60": "70", "70": "60", "16": "17", "50": "60"}


@dataclass(frozen=True)
class Label:
    file: str
    procedure: str
    train: str | None
    fault: str | None
    channel: str
    style: str
    voices: tuple[str, str]
    order: str
    reply: str


@dataclass(frozen=True)
class Script:
    procedure: Procedure
    values: dict[str, str]
    reply: list[Piece]
    rng: Random
    places: tuple[str, ...]

    def with_value(self, change: Callable[[Piece, str], str | None]) -> list[Piece] | None:
        """The reply with one of its items changed."""
        items = [piece for piece in self.reply if piece.name in self.values and piece.clause.side is None]
        for piece in self.rng.sample(items, len(items)):
            assert piece.name
            if value := change(piece, self.values[piece.name]):
                return pieces(self.procedure, self.values | {piece.name: value}, Side.REPLY)
        return None

    def with_word(self, changes: dict[str, str]) -> list[Piece] | None:
        """The reply with one of its fixed words changed."""
        places = [
            (index, word)
            for index, piece in enumerate(self.reply)
            for word in re.findall(r"\w+", piece.text)
            if word in changes and piece.clause.side is None and piece.kind in (None, "choice", "text")
        ]
        if not places:
            return None
        index, word = self.rng.choice(places)
        text = re.sub(rf"\b{word}\b", changes[word], self.reply[index].text, count=1)
        return [*self.reply[:index], self.reply[index]._replace(text=text), *self.reply[index + 1 :]]


def _near_miss(script: Script) -> list[Piece] | None:
    def change(piece: Piece, value: str) -> str | None:
        if piece.kind in ("train", "km", "vehicle") and (found := re.search("[67]", value)):
            return value[: found.start()] + _NEAR_MISSES[found[0]] + value[found.end() :]
        head, slash, rest = value.partition("/")
        near = _NEAR_MISSES.get(head.lstrip("0")) if piece.kind in ("number", "speed", "date") else None
        return near and near + slash + rest

    return script.with_value(change)


def _one_digit(script: Script) -> list[Piece] | None:
    def change(piece: Piece, value: str) -> str | None:
        at = script.rng.randrange(len(value))
        if piece.kind not in ("train", "km", "number") or not value[at].isdigit():
            return None
        return value[:at] + script.rng.choice("123456789") + value[at + 1 :]

    return script.with_value(change)


def _other_value(script: Script) -> list[Piece] | None:
    items = script.procedure.items
    return script.with_value(
        lambda piece, value: other_value(items[piece.name or ""], value, script.rng, script.places)
    )


def _missing(script: Script) -> list[Piece] | None:
    lost = script.rng.choice([piece for piece in script.reply if piece.clause.side is None]).clause
    return [piece for piece in script.reply if piece.clause is not lost]


FAULTS: dict[str, Callable[[Script], list[Piece] | None]] = {
    "near miss": _near_miss,
    "one digit": _one_digit,
    "other value": _other_value,
    "rival word": lambda script: script.with_word({word: rivals[0] for word, rivals in vocabulary().rivals.items()}),
    "letter": lambda script: script.with_word({"D": "A", "A": "D", "P": "D"}),
    "lost non": lambda script: script.with_word({"non": "", "Non": ""}),
    "missing item": _missing,
}


def labels(part: str) -> list[Label]:
    """Voices the part's calls, unless an earlier run has."""
    folder = WORK / part
    if not (folder / "labels.json").exists():
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "labels.json").write_text(json.dumps([asdict(label) for label in _make(part, folder)]))
    return [Label(**label) for label in json.loads((folder / "labels.json").read_text())]


def _make(part: str, folder: Path) -> Iterator[Label]:
    checker = Checker(LINE)
    everything = list(checker.book.procedures.values())
    coded = [procedure for procedure in everything if procedure.coded]
    procedures = [*everything, *coded]  # The coded procedures are the everyday ones, so they come up twice as often.
    faulty, good = PARTS[part]
    for index in range(faulty + good):
        rng = Random(f"{part}{index}")
        if rng.random() < KOKORO_SHARE:
            cast = Random(seed := f"{part} kokoro {rng.randrange(KOKORO_SCRIPTS[part])}")
            procedure, (first, second) = cast.choice(coded), cast.sample(KOKORO_VOICES, 2)
            first = rng.choice([first, *PLAIN_VOICES])
            mistake = Random(f"{seed} {rng.randrange(KOKORO_FAULTS)}")
        else:
            procedure, (first, second) = procedures[index * 37 % len(procedures)], rng.sample(PLAIN_VOICES, 2)
            cast = mistake = rng
        values, fault, reply = _script(checker, procedure, cast, mistake if index < faulty else None)
        order = pieces(procedure, values)
        channel, style = rng.choice(CHANNELS), rng.choice(STYLES)
        turns = [(first, order), (second, reply)]
        if procedure.coded and rng.random() < 0.3:
            turns.insert(
                0, (second if procedure.started_by[0] == "driver" else first, [Piece(NOTICE, order[0].clause)])
            )
        file = _record(_voiced(turns, style, rng), channel, folder / f"{index:04}", np.random.default_rng(index))
        texts = (join([piece.text for piece in said]) for said in (order, reply))
        yield Label(file.name, procedure.id, values.get("train"), fault, channel, style, (first, second), *texts)


def _script(
    checker: Checker, procedure: Procedure, rng: Random, mistake: Random | None
) -> tuple[dict[str, str], str | None, list[Piece]]:
    """Drawn again until, as typed text, it is plainly what its label says."""
    sender = Speaker(procedure.started_by[0])
    receiver = Speaker.DCO if sender == Speaker.DRIVER else Speaker.DRIVER
    places = checker.book.places.names
    for attempt in itertools.count():
        if mistake is None or attempt % 50 == 0:
            values = sample(procedure, rng, places)
        script = Script(procedure, values, pieces(procedure, values, Side.REPLY), mistake or rng, places)
        # Few formulas hold a letter or a "non", so those faults are tried more often.
        fault = mistake.choices(list(FAULTS), [1, 1, 1, 1, 4, 4, 1])[0] if mistake else None
        reply = FAULTS[fault](script) if fault else script.reply
        said = ((sender, pieces(procedure, values)), (receiver, reply or []))
        turns = tuple(Turn.typed(who, join([piece.text for piece in words])) for who, words in said)
        verdicts = [exchange.verdict for exchange in checker.judge(Call("", turns)).exchanges]
        if reply and verdicts in ([[Verdict.MISMATCH], [Verdict.INCOMPLETE]] if fault else [[Verdict.COMPLETE]]):
            break
    assert reply
    return values, fault, reply


def _voiced(turns: list[tuple[str, list[Piece]]], style: str, rng: Random) -> Samples:
    parts = [silence(0.4)]
    for voice, said in turns:
        spoken = _phrases(said) if voice in KOKORO_VOICES else [words for piece in said for words in _words(piece)]
        hesitations = rng.sample(range(len(spoken)), min(2, len(spoken))) if style == "pauses" else []
        turn: list[Samples] = []
        for index, phrase in enumerate(spoken):
            if words := phrase.strip(" ,.:"):
                turn.append(say(words, voice))
            gap = 0.35 if phrase[-1] in ".:" else 0.12 if phrase[-1] == "," else 0.02
            turn.append(silence(rng.uniform(0.8, 1.6) if index in hesitations else gap))
        tempo = rng.uniform(1.2, 1.35) if style == "fast" else rng.uniform(0.97, 1.08)
        speech = sox(np.trim_zeros(np.concatenate(turn)), "tempo", "-s", f"{tempo:.2f}")
        parts += [speech, silence(rng.uniform(0.12, 0.28) if style == "quick-turn" else rng.uniform(0.5, 1.5))]
    return np.concatenate(parts)


def _phrases(said: list[Piece]) -> list[str]:
    phrases = [""]
    for part in re.split(r"(?<=[,.:]) ", speak(said)):
        if len(phrases[-1]) >= SHORTEST_KOKORO_PHRASE and len(part) > len("quattro,"):
            phrases.append("")
        phrases[-1] = f"{phrases[-1]} {part}".strip()
    return phrases


def _words(piece: Piece) -> list[str]:
    spoken = speak_text(piece.text, piece.kind)
    if piece.kind in (None, "choice", "text", "words", "place", "seat", "name", "code"):
        return [phrase for phrase in re.split(r"(?<=[,.:]) ", spoken) if phrase.strip()]
    return re.sub(r"(cento|mille|mila)(?=[a-z]{3})(?!tt)", r"\1 ", spoken).split()


def _record(speech: Samples, channel: str, stem: Path, rng: np.random.Generator) -> Path:
    if channel == "voice-note":
        return channels.as_voice_note(channels.with_noise(speech, 30, rng), stem)
    noisy = channels.with_noise(speech, 18, rng) if channel == "gsm" else channels.with_cab_noise(speech, 5, rng)
    return channels.over_gsm(noisy, stem)
