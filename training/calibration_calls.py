"""Joins real people's clips into calls, with phrasebooks of their own, to calibrate on.

Nobody has recorded railway formulas for us, so each pair of sentences becomes the two wordings of one formula. A fault
is made by changing a word of the phrasebook, which leaves the speech whole. With no such phrasebook, the same calls are
free speech.
"""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
import wordfreq

from assistant.desk.speech_calibration import LabelledCall
from assistant.speech.audio.recording import read_samples
from assistant.speech.audio.samples import Samples
from assistant.speech.decoding.grammar.general_vocabulary import words_near
from assistant.speech.decoding.grammar.terms import key_of
from benchmarks.synthetic_calls import LINE, in_the_cab, over_channel
from phrasebook.italian.numbers import MONTHS, digits_of, in_words
from phrasebook.italian.phonetics import fold, phones
from recordings.make import silence
from recordings.voices import trimmed
from training.real_speakers import Clip

CHANNELS = ("voice-note", "gsm", "amr", "cab")
ALTERED_PHRASEBOOKS = 6
MOST_SENTENCES = 24
"""The most sentences that are taken from one speaker."""

_PLAIN_SENTENCE = re.compile(r"(?:[A-ZÈ]?[a-zà-ú']*[,.?;]? ){3,19}[A-Z]?[a-zà-ú']+[.?]?")


class _Turn(NamedTuple):
    speech: Samples
    said: str
    wording: str
    speaker: str


def real_calls(
    clips: Sequence[Clip], folder: Path, channels: Sequence[str] = CHANNELS
) -> Iterator[tuple[Path, list[LabelledCall]]]:
    """Yields each line file, with the calls to decode under it."""
    folder.mkdir(parents=True, exist_ok=True)
    turns = sorted(_turns(clips), key=lambda turn: turn.speaker)
    half = len(turns) // 2
    pairs = list(zip(turns[:half], turns[half:], strict=False))
    files = [
        [_recorded(pair, folder / f"{n:03}-{channel}", channel) for channel in channels] for n, pair in enumerate(pairs)
    ]

    def calls(verdict: str | None, wanted: slice) -> list[LabelledCall]:
        return [
            LabelledCall(
                (file,),
                " ".join(turn.said for turn in pair),
                verdict if _has_no_values(pair) else None,
                pair[0].speaker,
            )
            for pair, own in zip(pairs, files, strict=True)
            for file in own[wanted]
        ]

    wordings = [[turn.wording for turn in pair] for pair in pairs]
    yield _line(folder, "true", wordings), calls("complete", slice(None))
    yield LINE, calls(None, slice(None))
    for number in range(ALTERED_PHRASEBOOKS):
        rng = Random(number)
        altered = [[_altered(wording, rng) for wording in pair] for pair in wordings]
        yield _line(folder, f"altered-{number}", altered), calls("not-complete", slice(number % 2, None, 2))


def _has_no_values(pair: Sequence[_Turn]) -> bool:
    """Each turn draws its own values, so a call with any has no verdict. Its words are still used."""
    return not any("{" in turn.wording for turn in pair)


def _turns(clips: Sequence[Clip]) -> Iterator[_Turn]:
    """Yields a turn for each chosen sentence.

    If the speaker has recorded the digits and the months, a train's number and a date are added to it.
    """
    for speaker in sorted({clip.speaker for clip in clips}):
        own, rng = [clip for clip in clips if clip.speaker == speaker], Random(speaker)
        words = {clip.text.strip(" .").lower(): clip for clip in own}
        sentences = [clip for clip in own if _PLAIN_SENTENCE.fullmatch(clip.text.strip())]
        for clip in rng.sample(sentences, min(MOST_SENTENCES, len(sentences))):
            speech, text = [_at_one_level(read_samples(clip.file))], clip.text.strip(" .?").replace("ú", "ù")
            values = [
                *(in_words(rng.randint(1, 9)) for _ in range(5)),
                in_words(rng.randint(2, 20)),
                rng.choice(MONTHS),
            ]
            if not words.keys() >= {*values}:
                yield _Turn(speech[0], text, text, speaker)
                continue
            for rank, value in enumerate(values):
                speech += [silence(0.3 if rank in (0, 5) else 0.05), trimmed(read_samples(words[value].file))]
            yield _Turn(np.concatenate(speech), " ".join([text, *values]), f"{text} {{train}}, {{date}}", speaker)


def _recorded(pair: Sequence[_Turn], stem: Path, channel: str) -> Path:
    rng = np.random.default_rng([*stem.name.encode()])
    first, second = (in_the_cab(turn.speech, channel, rng) if channel == "cab" else turn.speech for turn in pair)
    return over_channel(channel, np.concatenate([silence(0.3), first, silence(0.7), second, silence(0.3)]), stem, rng)


def _altered(wording: str, rng: Random) -> str:
    """Drops, adds or changes one meaningful word. A change is most often to a word that sounds like it."""
    words, common = (
        wording.split(),
        [word for word in wordfreq.top_n_list("it", 1500) if word.isalpha() and _counts(word)],
    )
    at = rng.choice([index for index, word in enumerate(words) if _counts(word.strip(",.?"))])
    sounds = phones(words[at])
    near = [
        term.text
        for term in words_near(sounds, 1 + len(sounds) // 5)
        if term.sounds[:-1] != sounds[:-1] and _counts(term.text)
    ]
    changes = [[], [rng.choice(common[:150]), words[at]], [rng.choice(common)], [rng.choice(near or common)]]
    return " ".join([*words[:at], *rng.choices(changes, [3, 2, 1, 4])[0], *words[at + 1 :]])


def _counts(word: str) -> bool:
    return "{" not in word and len(word) > 2 and bool(key_of(word.lower())) and not digits_of(fold(word))


def _line(folder: Path, name: str, wordings: Sequence[Sequence[str]]) -> Path:
    entries = (
        f'[procedures.SAID{number}]\nheader = "formula"\nstarted_by = ["dco", "driver"]\n'
        f"formula = {json.dumps(pair, ensure_ascii=False)}\n"
        for number, pair in enumerate(wordings)
    )
    (folder / f"{name}-formulas.toml").write_text("\n".join(entries), "utf-8")
    (line := folder / f"{name}.toml").write_text(f'name = "{name}"\nphrasebooks = ["rfi", "{name}-formulas.toml"]\n')
    return line


def _at_one_level(samples: Samples) -> Samples:
    """Scales a clip to a fixed loudness. It does not trim it, since a real sentence often ends softly."""
    scaled: Samples = samples * np.float32(0.07 / samples.std())
    return scaled
