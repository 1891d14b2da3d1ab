"""Voices word salad, distorts it, and stores what Whisper's encoder makes of it.

The words come in random order, so that the reader can learn sounds but no sentence of the phrasebook.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path
from random import Random

import numpy as np
from faster_whisper import WhisperModel

from assistant.speech.audio.recording import read_samples
from assistant.speech.audio.samples import RATE, Samples, levelled
from assistant.speech.engines import models
from assistant.speech.engines.whisper.encoder import encode
from phrasebook.book import Book
from phrasebook.formulas.template import Text
from phrasebook.italian.aloud import speak_text
from phrasebook.italian.letters import spell
from phrasebook.italian.numbers import MONTHS, in_words
from phrasebook.italian.sounds import phones
from recordings import channels
from recordings.voices import WORK, say, sox

FOLDER = WORK / "corpus"
PHRASES = {"espeak": 160, "lp": 160, "if_sara": 100, "em_alex": 100}
WINDOWS = {"espeak": 80, "lp": 130, "if_sara": 130, "em_alex": 130}

_ONSETS = [*"bcdfglmnprstvz" * 2, "br", "tr", "gr", "pr", "st", "sp", "sc", "gn", "gli", "ci", "gi", "qu", "sf", "chi"]


def phrases(voice: str) -> list[str]:
    rng = Random(voice)
    procedures = Book().procedures.values()
    nodes = (node for p in procedures for clause in p.clauses for node in p.nodes(clause.template))
    texts = {node.text for node in nodes if isinstance(node, Text)}
    known = sorted(word for text in texts for word in re.findall(r"[a-zàèéìòù']+", speak_text(text).lower()))

    def invented() -> str:
        syllables = (rng.choice(_ONSETS) + rng.choice("aeiou") + rng.choice(["", "", "", *"nrl"]) for _ in range(2))
        return "".join(syllables) + rng.choice("bcdfglmnprstvz") + rng.choice("aeio")

    makers = {
        lambda: rng.choice(known): 9.0,
        lambda: in_words(rng.randrange(10)) + rng.choice([",", ",", ""]): 5.0,
        lambda: in_words(rng.randrange(10, rng.choice([32, 100, 1000]))): 2.5,
        lambda: spell(rng.choice("abcdeefgilmopprrsstt")): 2.5,
        lambda: rng.choice(MONTHS): 0.7,
        invented: 1.5,
    }
    return [
        " ".join(make() for make in rng.choices(list(makers), list(makers.values()), k=7)).rstrip(",")
        + rng.choice(",.")
        for _ in range(PHRASES[voice])
    ]


def windows(voice: str) -> Iterator[tuple[Samples, list[tuple[str, float]]]]:
    """Each window has its own pitch, pace, timbre, noise and channel, to stand in for other speakers.

    With it come its phrases, each with the second at which it has ended.
    """
    texts, rng = phrases(voice), np.random.default_rng(list(voice.encode()))
    for _ in range(WINDOWS[voice]):
        speed, tempo = rng.uniform(0.8, 1.22), rng.uniform(0.85, 1.4)
        room = rng.uniform(3, 26) * tempo * RATE
        parts = [np.zeros(int(rng.uniform(0.1, 0.6) * RATE), np.float32)]
        said: list[tuple[str, float]] = []
        for text in rng.permutation(texts):
            speech = say(str(text), voice)
            if said and sum(map(len, parts)) + len(speech) > room:
                break
            parts += [speech, np.zeros(int(rng.uniform(0.03, 0.5) * RATE), np.float32)]
            said.append((str(text), (sum(map(len, parts)) - len(parts[-1]) / 2) / tempo / RATE))
        timbre = [
            word
            for _ in range(2)
            for word in ("equalizer", f"{rng.uniform(200, 3500):.0f}", "1q", f"{rng.uniform(-9, 6):.1f}")
        ]
        echo = ["reverb", f"{rng.uniform(10, 50):.0f}"] if rng.random() < 0.2 else []
        effects = ["speed", f"{speed:.3f}", "rate", str(RATE), "tempo", "-s", f"{tempo / speed:.3f}", *timbre, *echo]
        speech = sox(np.concatenate(parts), *effects)
        noisy = (channels.with_cab_noise if rng.random() < 0.3 else channels.with_noise)(
            speech, rng.uniform(0, 28), rng
        )
        file = (channels.over_gsm if rng.random() < 0.7 else channels.as_voice_note)(noisy, FOLDER / voice)
        yield levelled(read_samples(file)), said


def main() -> None:
    model = WhisperModel(str(models.choose("whisper", Path(models.BASE)).folder), compute_type="int8", cpu_threads=1)
    FOLDER.mkdir(parents=True, exist_ok=True)
    for voice in sys.argv[1:] or WINDOWS:
        for index, (samples, said) in enumerate(windows(voice)):
            encoded = encode(model, samples, whole_window=False).astype(np.float16)
            sounds, ends = [phones(text) for text, _ in said], [end for _, end in said]
            np.savez(FOLDER / f"{voice}-{index:03}.npz", encoded=encoded, phones=sounds, ends=ends)


if __name__ == "__main__":
    main()
