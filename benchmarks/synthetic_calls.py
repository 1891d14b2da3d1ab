"""Makes the speech benchmark's calls: a script, a fault in most, the talk around it, then voices and a channel.

All of it is synthetic speech, by voices that no model was trained on. Kokoro is slow, so each phrase is said once, and
comes back in many calls, at another pace and pitch, with other talk around it, and over another channel.
"""

import hashlib
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random

import numpy as np

from assistant.desk.checking import Checker
from assistant.speech.audio.samples import Samples
from benchmarks.readback_faults import FAULTS, Script
from phrasebook.formulas.composing import Piece, pieces, speak
from phrasebook.formulas.model import Side
from phrasebook.formulas.random_item_values import sample
from recordings import channel_effects
from recordings.make import NOTICE, silence
from recordings.voices import WORK, say, sox

LINE = Path(__file__).parent.parent / "recordings" / "lines" / "conventional.toml"
CHANNELS = ("voice-note", "gsm", "amr", "cab", "loud-cab")
TALK = ("none", "greeting", "hesitation", "correction", "interjection", "closing")
SHORTEST_PHRASE = 18


@dataclass(frozen=True)
class DataSplit:
    procedures: str
    faults_each: int
    faulty: int
    good: int
    seed: str
    texts: tuple[str, ...]
    """The texts that its free-text forms use in turn."""
    voices: tuple[str, ...]


TEXTS = tomllib.loads(Path(__file__).with_name("free_text.toml").read_text("utf-8"))
EVERY_KIND = (
    "CTC01 CTC01 CTC02 CTC03 CTC04 BR01 BR05 BA01 SR02 SR05 SCC01 PBA01 SCMT01 M40 M40 M40RTB-A M40RTB-B M3 "
    "M40TELEC-BA FCE14 FCE5 RTB-LIMIT-CALDO RTB-LIMIT-CALDISSIMO RTB-LIFT"
)
PARTS = {
    "calibration": DataSplit(
        "CTC01 CTC03 BR05 SR03 SCC02 M40 M40RTB-A M40RTB-B FCE14 RTB-LIMIT-CALDO RTB-LIFT M40",
        10,
        240,
        60,
        "calibration",
        (*TEXTS["calibration"],),
        tuple(f"{voice}*0.6+hf_beta*0.4" for voice in ("af_nova", "am_eric", "bf_lily", "bm_daniel")),
    ),
    "report": DataSplit(
        EVERY_KIND,
        8,
        1000,
        360,
        "eighth",
        (*TEXTS["report"],),
        (*(f"{voice}*0.6+if_sara*0.4" for voice in ("am_puck", "bf_emma", "bm_lewis", "af_sarah")), "hm_psi"),
    ),
}
"""No voice is in two parts, or in training. Once `report` has been used to find a fault, it needs a new seed."""


@dataclass(frozen=True)
class Label:
    file: str
    procedure: str
    train: str | None
    fault: str | None
    channel: str
    talk: str
    voices: tuple[str, str]
    driver: int
    turns: list[tuple[int, list[str]]]
    """The sender is 0. Each turn is a list of phrases, as they are said."""


@dataclass(frozen=True)
class Scene:
    script: Script
    voices: tuple[str, str]
    faults: list[tuple[str, list[str]]]


def labels(part: str, count: int | None = None) -> list[Label]:
    """Synthesises the part's calls, or `count` of them drawn at random, and returns their labels.

    Calls that an earlier run made are reused.
    """
    calls = list(planned(part))
    (folder := WORK / part).mkdir(parents=True, exist_ok=True)
    return [_recorded(label, folder) for label in Random(0).sample(calls, len(calls))[:count]]


def planned(part: str) -> Iterator[Label]:
    checker, plan = Checker(LINE), PARTS[part]
    names = plan.procedures.split()
    scenes = [_scene(checker, name, number, plan) for number, name in enumerate(names)]
    for index in range(plan.faulty + plan.good):
        rng, (round_, number) = Random(f"{plan.seed}{index}"), divmod(index, len(scenes))
        scene, script = scenes[number], scenes[number].script
        fault, reply = (
            scene.faults[round_ % plan.faults_each] if index < plan.faulty else (None, _phrases(script.reply))
        )
        talk = rng.choice(TALK)
        turns = _with_talk(_phrases(pieces(script.procedure, script.values)), reply, talk, scene, rng)
        channel = CHANNELS[(number + round_ + round_ // plan.faults_each) % len(CHANNELS)]
        driver, train = int(script.procedure.started_by[0] != "driver"), script.values.get("train")
        yield Label(f"{index:04}", script.procedure.id, train, fault, channel, talk, scene.voices, driver, turns)


def _scene(checker: Checker, name: str, number: int, plan: DataSplit) -> Scene:
    procedure, places, rng = checker.book.procedures[name], checker.book.places.names, Random(f"{plan.seed} {number}")
    values = sample(procedure, rng, places)
    if "text" in values:
        values["text"] = plan.texts[number % len(plan.texts)]
    script = Script(procedure, values, pieces(procedure, values, Side.REPLY), rng, places)
    faults: list[tuple[str, list[str]]] = []
    while len(faults) < plan.faults_each:
        # Few formulas hold a letter or a "non", and the faults outside the grammar are the hardest to hear.
        (fault,) = rng.choices(list(FAULTS), [1, 1, 1, 1, 2, 2, 0.5, 2, 1.5, 2])
        reply = _phrases(FAULTS[fault](script) or script.reply)
        if reply != _phrases(script.reply) and reply not in [said for _, said in faults]:
            faults.append((fault, reply))
    first, second = rng.sample(plan.voices, 2)
    return Scene(script, (first, second), faults)


def _phrases(said: list[Piece]) -> list[str]:
    phrases = [""]
    for part in re.split(r"(?<=[,.:]) | (?=(?:con|sul|fino|per|a via|del treno) )", speak(said)):
        if len(phrases[-1]) >= SHORTEST_PHRASE and len(part) > len("quattro,"):
            phrases.append("")
        phrases[-1] = f"{phrases[-1]} {part}".strip()
    return phrases


def _with_talk(order: list[str], reply: list[str], talk: str, scene: Scene, rng: Random) -> list[tuple[int, list[str]]]:
    at = rng.choice([index for index, phrase in enumerate(reply[:-1], 1) if phrase[-1] in ",.:"] or [0])
    if talk == "greeting":
        return [
            (0, [rng.choice([NOTICE, "Buongiorno, mi sente?"]), *order]),
            (1, [rng.choice(["Sì, ripeto.", "Allora,"]), *reply]),
        ]
    if talk == "hesitation":
        return [(0, order), (1, [*reply[:at], "ehm,", *reply[at:]])]
    if talk == "interjection":
        return [(0, order), (1, reply[:at] or ["Un attimo."]), (0, ["Sì."]), (1, reply[at:])]
    if talk == "closing":
        return [(0, order), (1, reply), (0, [rng.choice(["Corretto, buon viaggio.", "Va bene, grazie."])])]
    right = _phrases(scene.script.reply)
    for fault, wrong in scene.faults if talk == "correction" and reply == right else ():
        slips = [index for index, pair in enumerate(zip(wrong, right, strict=False)) if len(set(pair)) > 1]
        if fault in ("near miss", "one digit", "other value") and len(wrong) == len(right) and len(slips) == 1:
            return [(0, order), (1, [*wrong[: slips[0] + 1], "mi correggo,", *right[slips[0] :]])]
    return [(0, order), (1, reply)]


def _recorded(label: Label, folder: Path) -> Label:
    stem = folder / f"{label.file}-{hashlib.sha256(repr(label).encode()).hexdigest()[:8]}"
    if made := list(folder.glob(f"{stem.name}.*")):
        return replace(label, file=made[0].name)
    rng = np.random.default_rng(int(label.file))
    manners = [
        f"speed {rng.uniform(0.95, 1.05):.3f} rate 16000 tempo -s {rng.uniform(0.95, 1.2):.2f}" for _ in label.voices
    ]
    parts = [silence(0.4)]
    for who, phrases in label.turns:
        said = [part for phrase in phrases for part in (say(phrase, label.voices[who]), silence(_pause(phrase, rng)))]
        speech = np.concatenate([sox(np.concatenate(said[:-1]), *manners[who].split()), silence(rng.uniform(0.2, 1.2))])
        parts.append(
            in_the_cab(speech, label.channel, rng) if who == label.driver and "cab" in label.channel else speech
        )
    file = over_channel(label.channel, np.concatenate(parts), stem, rng)
    return replace(label, file=file.name)


def _pause(phrase: str, rng: np.random.Generator) -> float:
    return (
        rng.uniform(0.8, 1.4)
        if rng.random() < 0.04
        else 0.3
        if phrase[-1] in ".:?"
        else 0.1
        if phrase[-1] == ","
        else 0.0
    )


def in_the_cab(speech: Samples, channel: str, rng: np.random.Generator) -> Samples:
    return channel_effects.with_cab_noise(
        channel_effects.in_a_room(speech, 0.25, 8, rng), 10 if channel == "cab" else 3, rng
    )


def over_channel(channel: str, speech: Samples, stem: Path, rng: np.random.Generator) -> Path:
    if channel == "voice-note":
        return channel_effects.as_voice_note(channel_effects.with_noise(speech, 30, rng), stem)
    if channel == "amr":
        return channel_effects.over_amr(
            channel_effects.with_lost_frames(channel_effects.with_noise(speech, 22, rng), 0.01, rng), stem
        )
    return channel_effects.over_gsm(channel_effects.with_noise(speech, 18 if channel == "gsm" else 30, rng), stem)
