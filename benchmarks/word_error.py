"""Word error on real people's clips, beside plain faster-whisper's: `python -m benchmarks.word_error FOLDER`.

The folder is laid out as for training (`manifest.tsv` and `CREDIT`), and its speakers must be new to the model.
"""

import argparse
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from rapidfuzz.distance import Levenshtein

from assistant.desk.checking import Checker
from assistant.speech.acoustic import catalogue
from assistant.speech.audio.recording import read_samples
from benchmarks import plain_whisper
from benchmarks.synthetic_calls import LINE, over_channel
from phrasebook.italian.numbers import digits_of
from phrasebook.italian.phonetics import fold
from phrasebook.italian.tokens import Word
from training.real_speakers import Clip, from_folder


def words_of(text: str) -> list[str]:
    """Splits a text into words to compare. Case, accents and punctuation do not count, and numbers become digits."""
    return [digits_of(word) or word for word in re.findall(r"[a-z0-9]+", fold(text))]


def tally(said: str, heard: Sequence[Word]) -> Counter[str]:
    parts = [(part, word.sure) for word in heard for part in words_of(word.text)]
    edits = Levenshtein.editops([part for part, _ in parts], words_of(said))
    sure_and_wrong = [parts[edit.src_pos][0] for edit in edits if edit.tag != "insert" and parts[edit.src_pos][1]]
    return Counter(
        words=len(words_of(said)),
        errors=len(edits),
        sure=sum(sure for _, sure in parts),
        sure_and_wrong=len(sure_and_wrong),
        invented_values=sum(map(str.isdigit, sure_and_wrong)),
    )


def rows(clips: Sequence[Clip], model: Path) -> Iterator[tuple[str, Counter[str]]]:
    for name, line in (("Inteso", None), ("Inteso with a line file", LINE)):
        checker = Checker(line, model=model)
        heard = ([word for turn in checker.hear(clip.file).turns for word in turn.words] for clip in clips)
        yield name, sum(map(tally, (clip.text for clip in clips), heard), Counter[str]())
    baseline = plain_whisper.nearest_to(checker.listener.model)
    plain, total = plain_whisper.load(baseline), Counter[str]()
    for clip in clips:
        segments, _ = plain.transcribe(read_samples(clip.file), language="it")
        total += tally(clip.text, [Word(segment.text, sure=False) for segment in segments])
    yield f"Plain faster-whisper with {baseline.name}", total


def over_gsm(clips: Sequence[Clip], folder: Path) -> list[Clip]:
    rng = np.random.default_rng(0)
    return [
        clip._replace(file=over_channel("gsm", read_samples(clip.file), folder / str(n), rng))
        for n, clip in enumerate(clips)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--model", type=Path, default=Path(catalogue.DEFAULT))
    options = parser.parse_args()
    clips = from_folder(options.folder).clips
    print("| Channel | Recogniser | Word errors | Sure words that are wrong | Values invented and sure |")
    print("|---" * 5 + "|")
    with TemporaryDirectory() as folder:
        for channel, own in (("Clean", clips), ("GSM", over_gsm(clips, Path(folder)))):
            for name, n in rows(own, options.model):
                errors = f"{n['errors']}/{n['words']}, {n['errors'] / n['words']:.1%}"
                print(
                    f"| {channel} | {name} | {errors} | {n['sure_and_wrong']}/{n['sure']} | {n['invented_values']} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
