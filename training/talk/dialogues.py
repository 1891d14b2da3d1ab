"""Reads the labelled dialogues, and varies them for training. `sentences/README.md` gives their format."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from random import Random
from typing import NamedTuple

from assistant.readback.talk.classifier_protocol import Remark
from phrasebook.user_input import InputError

SENTENCES = Path(__file__).with_name("sentences")

_TURN = re.compile(r"([+!]) ([DM]): (.+)")
_JOINED, _UNPUNCTUATED, _RENUMBERED = 0.2, 0.15, 0.5
"""The share of the examples that each variation is made in."""
_SHORT = 8
"""A harmless turn of at most so many words may be joined to another turn."""


class Example(NamedTuple):
    remark: Remark
    affects: bool


def read_folder(folder: Path) -> list[Example]:
    return list(dict.fromkeys(example for path in sorted(folder.glob("*.txt")) for example in read(path)))


def read(path: Path) -> Iterator[Example]:
    before, previous = False, ""
    for number, line in enumerate(path.read_text("utf-8").splitlines(), 1):
        if turn := _TURN.fullmatch(line.strip()):
            yield Example(Remark(turn[3], previous, turn[2] == "M", before), turn[1] == "!")
            previous = turn[3]
        elif line.strip() in ("", "@before", "@after"):
            before, previous = before if not line.strip() else line.strip() == "@before", ""
        else:
            raise InputError(f"{path}, line {number}: neither a turn nor a heading")


def varied(examples: Sequence[Example], random: Random) -> list[Example]:
    """Returns each example once, with random changes that keep its label, so that no two epochs are alike."""
    harmless: dict[tuple[bool, bool], list[str]] = {}
    for (text, previous, by_driver, before), affects in examples:
        if not affects and not previous and len(text.split()) <= _SHORT:
            harmless.setdefault((by_driver, before), []).append(text)
    found = []
    for remark, affects in examples:
        text = remark.text
        if random.random() < _JOINED and not remark.previous:
            # One sentence that affects the order decides the turn, whatever harmless one stands beside it.
            text = " ".join(random.sample([text, random.choice(harmless[remark[2:]])], 2))
        if random.random() < _UNPUNCTUATED:
            text = re.sub(r"[,.;:!](?= |$)", "", text) or text
        if random.random() < _RENUMBERED:
            text = re.sub(r"\d{4,5}", lambda _: str(random.randint(500, 39999)), text)
        found.append(Example(remark._replace(text=text), affects))
    return found
