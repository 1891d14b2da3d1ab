"""Voices word salad, distorts it, and stores what Whisper's encoder makes of it.

The words come in random order, so that the reader can learn sounds but no sentence of the phrasebook.
"""

import re
from collections.abc import Iterator
from random import Random

import numpy as np

from assistant.speech.audio import RATE, Samples
from phrasebook.book import Book
from phrasebook.letters import spell
from phrasebook.numbers import MONTHS, in_words
from phrasebook.speak import speak_text
from phrasebook.template import Text
from recordings import channels
from recordings.voices import WORK, say, sox

FOLDER = WORK / "corpus"
PHRASES = {"espeak": 160, "lp": 160, "if_sara": 100, "em_alex": 100}
WINDOWS = {"espeak": 50, "lp": 80, "if_sara": 80, "em_alex": 80}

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
        " ".join(make() for make in rng.choices(list(makers), list(makers.values()), k=7)).rstrip(",") + rng.choice(",.")
        for _ in range(PHRASES[voice])
    ]


def windows(voice: str) -> Iterator[tuple[Samples, list[tuple[str, float]]]]:
    """Each window has its own pitch, pace, timbre, noise and channel, to stand in for other speakers.

    With it come its phrases, each with the second at which it has ended.
    """
    texts, rng = phrases(voice), np.random.default_rng(list(voice.encode()))
    for _ in range(WINDOWS[voice]):
        speed, tempo = rng.uniform(0.8, 1.22), rng.uniform(0.85, 1.3)
        room = min(29.0, rng.uniform(18, 45)) * tempo * RATE
        parts, said = [np.zeros(int(rng.uniform(0.1, 0.6) * RATE), np.float32)], []
        for text in rng.permutation(texts):
            speech = say(str(text), voice)
            if sum(map(len, parts)) + len(speech) > room:
                break
            parts += [speech, np.zeros(int(rng.uniform(0.03, 0.5) * RATE), np.float32)]
            said.append((str(text), (sum(map(len, parts)) - len(parts[-1]) / 2) / tempo / RATE))
        timbre = [word for _ in range(2) for word in ("equalizer", f"{rng.uniform(200, 3500):.0f}", "1q", f"{rng.uniform(-9, 6):.1f}")]
        echo = ["reverb", f"{rng.uniform(10, 50):.0f}"] if rng.random() < 0.2 else []
        effects = ["speed", f"{speed:.3f}", "rate", str(RATE), "tempo", "-s", f"{tempo / speed:.3f}", *timbre, *echo]
        speech = sox(np.concatenate(parts), *effects)
        noisy = (channels.with_cab_noise if rng.random() < 0.3 else channels.with_noise)(speech, rng.uniform(4, 32), rng)
        yield (channels.over_gsm if rng.random() < 0.65 else channels.as_voice_note)(noisy), said
