"""Calibrates a newly trained head, on real and synthetic speakers that it has not heard."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from assistant.desk import speech_calibration
from assistant.desk.checking import Checker
from assistant.desk.speech_calibration import DecodedCall, LabelledCall
from assistant.speech.acoustic import catalogue, loading
from assistant.speech.calibration import fitting
from assistant.speech.confidence import Calibration, Unit
from benchmarks.synthetic_calls import LINE, PARTS, labels
from recordings.voices import WORK, voices_in
from training import fit_score_weights
from training.calibration_calls import real_calls
from training.real_speakers import Corpus

PART = "calibration"
STARTING_POINT = loading.SHIPPED / catalogue.DEFAULT / loading.CALIBRATION
"""The calibration to start from if a model has no head yet. The fit begins at its weights and coefficients."""


def calibrated(
    model: catalogue.Model, head: Path, corpora: Sequence[Corpus], share: float
) -> tuple[Calibration, dict[str, dict[str, int]]]:
    """Returns the head's calibration, with the numbers of examples of each kind and of wrong ones."""
    own = loading.files_of(model)
    files = loading.ModelFiles(head, own.calibration if own.head else STARTING_POINT)
    start = Calibration.load(files.calibration)

    def decoded(part: float, calibration: Calibration) -> Iterator[DecodedCall]:
        for line, calls in labelled_calls(corpora, part):
            checker = Checker(line, model=model.folder)
            checker.listener.files, checker.listener.calibration = files, calibration
            yield from (speech_calibration.decode(checker, call) for call in calls)

    # The weights decide which words are decoded, so they are fitted first.
    pairs = [pair for call in decoded(share / 2, start) for pair in fit_score_weights.pairs_in(call)]
    start = start.model_copy(update={"weights": fit_score_weights.fit(pairs, start.weights)})
    return fitted(list(decoded(share, start)), start)


def fitted(calls: Sequence[DecodedCall], start: Calibration) -> tuple[Calibration, dict[str, dict[str, int]]]:
    # A recording is decoded under several phrasebooks. A word that comes out the same in each is one example.
    distinct = {(call.label.legs, one.unit, one.second, one.right): one for call in calls for one in call.examples}
    examples = list(distinct.values())
    calibration = fitting.with_defect_thresholds(examples, fitting.fit(examples, start))
    own = {unit: [one.right for one in examples if one.unit == unit] for unit in Unit}
    return calibration, {unit: {"all": len(right), "wrong": right.count(False)} for unit, right in own.items()}


def labelled_calls(corpora: Sequence[Corpus], share: float = 1.0) -> Iterator[tuple[Path, list[LabelledCall]]]:
    """Yields each line file, with the calls to decode under it."""
    for line, calls in real_calls([clip for corpus in corpora for clip in corpus.clips], WORK / "real-calibration"):
        yield line, calls[:: round(1 / share)]
    synthetic = labels(PART, round(share * (PARTS[PART].faulty + PARTS[PART].good)))
    yield (
        LINE,
        [
            LabelledCall(
                (WORK / PART / label.file,),
                " ".join(phrase for _, phrases in label.turns for phrase in phrases),
                "not-complete" if label.fault else "complete",
                label.voices[1],
            )
            for label in synthetic
        ],
    )


def synthetic_voices() -> list[str]:
    return sorted({voice for blend in PARTS[PART].voices for voice in voices_in(blend)})
