"""People's speech for the corpus: Asterisk's telephone prompts in Spanish and Russian, as Debian packs them.

Allison Smith's Spanish is CC BY-SA 3.0, and the Russian, copyright Maxim, is CC BY 3.0. Their sounds are labelled with
the nearest Italian ones. The Italian prompts are left out, so that they can show how the ear does on a person.
"""

import gzip
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

from assistant.speech.audio.recording import read_samples
from assistant.speech.audio.samples import RATE, Samples
from phrasebook.italian.sounds import PHONES, rewriter

LANGUAGES = {"es": "es-419", "ru": "ru"}
LONGEST_SECONDS = 9

_nearest_italian = rewriter(
    (r"t[ʃɕ]", "C"),
    (r"d[ʒʑ]|[ʒʑ]", "G"),
    (r"z", "s"),
    (r"ts", "z"),
    (r"[ʃɕ]", "S"),
    (r"[ɑʌəæ]", "a"),
    (r"ɛ", "e"),
    (r"[ɪjʝy]", "i"),
    (r"[ɔɵ]", "o"),
    (r"[ʊw]", "u"),
    (r"β", "b"),
    (r"ð", "d"),
    (r"[ɡɣ]", "g"),
    (r"x", "k"),
    (r"ɾ", "r"),
    (r"ɭ", "l"),
    (r"ʎ", "L"),
    (r"ɲ", "N"),
    (r"ŋ", "n"),
    (rf"[^{PHONES[1:]} ]", ""),
    (r"(.)\1+", r"\1"),
    (r" ", ""),
)


def prompts(language: str) -> Iterator[tuple[Samples, str]]:
    """Each prompt with its phones."""
    script = Path(f"/usr/share/doc/asterisk-core-sounds-{language}/core-sounds-{language}.txt.gz")
    for name, text in re.findall(
        r"^([\w/-]+): *([^\d\[(<*#\n]{3,})$", gzip.decompress(script.read_bytes()).decode(), re.M
    ):
        file = Path("/usr/share/asterisk/sounds", language, f"{name}.g722")
        if file.exists() and len(samples := read_samples(file)) < LONGEST_SECONDS * RATE:
            command = ["espeak-ng", "-q", "-v", LANGUAGES[language], "--ipa", "--stdin"]
            ipa = subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout
            if "(" not in ipa and samples.std():  # espeak-ng brackets an English word.
                yield samples, _nearest_italian(ipa)
