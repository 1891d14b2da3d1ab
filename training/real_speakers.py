"""Loads real recorded speech: folders of clips with their text, and the telephone prompts that Debian packages.

Speech in other languages teaches what real voices and microphones are like. Its sounds are labelled with the nearest
Italian ones.
"""

import csv
import gzip
import re
import subprocess
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from assistant.speech.audio.recording import read_samples
from assistant.speech.audio.samples import RATE
from phrasebook.italian.phonetics import PHONES, phones, rewriter
from phrasebook.italian.spoken_form import speak_text
from phrasebook.user_input import InputError
from recordings.voices import trimmed
from training.speaker import Speaker

LONGEST_SECONDS = 16
MOST_SECONDS = {"it": 600, "other": 720}
"""The most speech of one speaker, counting repeats. More would teach the voice, and not the language."""
MOST_REPEATS = {"it": 8, "other": 3}

_AS_SAID = {
    "vm-tempgreetactive": "Il proprio messaggio temporaneo di saluto è attualmente attivo",
    "vm-sorry": "spiacente, non ho capito la risposta.",
    "vm-nobodyavail": "Al momento nessuno degli operatori è in grado di rispondere alla chiamata.",
    "please-try-call-later": "Per piacere riprova ancora la tua chiamata più tardi.",
}
"""Italian prompts that were not read as the script has them. These texts are model-labelled."""

_nearest_italian = rewriter(
    (r"t[ʃɕ]", "C"),
    (r"d[ʒʑ]|[ʒʑ]", "G"),
    (r"z", "s"),
    (r"ts", "z"),
    (r"[ʃɕ]", "S"),
    (r"[ɑʌəæɐ]", "a"),
    (r"ɛ", "e"),
    (r"[ɪjʝyɨ]", "i"),
    (r"[ɔɵ]", "o"),
    (r"[ʊw]", "u"),
    (r"θ", "s"),
    (r"β", "b"),
    (r"ð", "d"),
    (r"[ɡɣ]", "g"),
    (r"x", "k"),
    (r"[ɾɹʁ]", "r"),
    (r"[ɭɫ]", "l"),
    (r"ʎ", "L"),
    (r"ɲ", "N"),
    (r"ŋ", "n"),
    (rf"[^{PHONES[1:]} ]", ""),
    (r"(.)\1+", r"\1"),
    (r" ", ""),
)


class Clip(NamedTuple):
    file: Path
    speaker: str
    text: str


class Corpus(NamedTuple):
    name: str
    language: str
    credit: str
    clips: list[Clip]


def from_folder(folder: Path) -> Corpus:
    """Loads a folder of clips.

    `manifest.tsv` has the columns file, speaker and text. `CREDIT` may begin with a line such as `language: es`.
    """
    try:
        credit = (folder / "CREDIT").read_text("utf-8").strip()
        with (folder / "manifest.tsv").open(encoding="utf-8-sig", newline="") as manifest:
            rows = list(csv.DictReader(manifest, delimiter="\t", quoting=csv.QUOTE_NONE))
        clips = [Clip(folder / row["file"], row["speaker"], row["text"]) for row in rows if row["text"]]
    except (OSError, KeyError) as error:
        raise InputError(
            f"{folder}: it needs a CREDIT, and a manifest.tsv of file, speaker and text: {error}"
        ) from None
    named = re.match(r"language: *(\w+)\s*", credit)
    return Corpus(folder.name, named[1] if named else "it", credit[named.end() if named else 0 :], clips)


def debian_prompts(language: str) -> Corpus:
    """Loads the prompts of the packages asterisk-core-sounds-LANGUAGE and asterisk-core-sounds-LANGUAGE-g722."""
    package = f"asterisk-core-sounds-{language}"
    speaker, licence = {
        "es": ("Allison Smith", "CC BY-SA 3.0"),
        "it": ("Carlo Flora", "CC BY-SA 3.0"),
        "ru": ("Maxim", "CC BY 3.0"),
    }[language]
    script = Path(f"/usr/share/doc/{package}/core-sounds-{language}.txt.gz")
    if not script.exists():
        raise InputError(f"install Debian's {package} and {package}-g722")
    lines = re.findall(r"^([\w/-]+): *([^\d\[(<*#\n]{2,})$", gzip.decompress(script.read_bytes()).decode(), re.M)
    texts = dict(lines) | (_AS_SAID if language == "it" else {})
    folder = Path("/usr/share/asterisk/sounds", language)
    clips = [Clip(folder / f"{name}.g722", speaker, text) for name, text in texts.items()]
    credit = f"Asterisk's core sounds, as Debian packs them. By {speaker}, {licence}."
    return Corpus(package, language, credit, [clip for clip in clips if clip.file.exists()])


def real_speakers(corpus: Corpus, share: float = 1.0) -> Iterator[Speaker]:
    """Yields each speaker of a corpus. `share` scales the amount of speech, for a trial run."""
    kind = "it" if corpus.language == "it" else "other"
    for name, clips in groupby(sorted(corpus.clips, key=lambda clip: clip.speaker), lambda clip: clip.speaker):
        speaker = _speaker(f"{corpus.name}/{name}", corpus, clips, MOST_SECONDS[kind] * share)
        if seconds := speaker.seconds:
            yield speaker._replace(repeats=min(MOST_REPEATS[kind], MOST_SECONDS[kind] * share / seconds))


def _speaker(name: str, corpus: Corpus, clips: Iterable[Clip], seconds: float) -> Speaker:
    phrases = []
    for clip in clips:
        samples = read_samples(clip.file)
        if len(samples) < LONGEST_SECONDS * RATE and samples.std() and (sounds := _phones(clip.text, corpus.language)):
            phrases.append((trimmed(samples), sounds))
            if (seconds := seconds - len(phrases[-1][0]) / RATE) <= 0:
                break
    return Speaker(name, corpus.name, phrases, 1)


def _phones(text: str, language: str) -> str:
    if language == "it":
        return phones(speak_text(text))
    command = ["espeak-ng", "-q", "-v", {"es": "es-419"}.get(language, language), "--ipa", "--stdin"]
    ipa = subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout
    return "" if "(" in ipa else _nearest_italian(ipa)  # espeak-ng brackets an English word.
