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
from training.calibration_calls import real_calls
from training.real_speakers import Corpus

PART = "calibration"
STARTING_POINT = loading.SHIPPED / catalogue.DEFAULT / loading.CALIBRATION
"""The calibration to start from if a model has no head yet. Its decoder weights are kept, and the fit begins at its
coefficients.
"""


def calibrated(
    model: catalogue.Model, head: Path, corpora: Sequence[Corpus], share: float
) -> tuple[Calibration, dict[str, dict[str, int]]]:
    """Returns the head's calibration, with the numbers of examples of each kind and of wrong ones."""
    own = loading.files_of(model)
    files = loading.ModelFiles(head, own.calibration if own.head else STARTING_POINT)
    calls = [
        call for line, labelled in labelled_calls(corpora, share) for call in _decoded(line, labelled, model, files)
    ]
    return fitted(calls, Calibration.load(files.calibration))


def fitted(calls: Sequence[DecodedCall], start: Calibration) -> tuple[Calibration, dict[str, dict[str, int]]]:
    examples = [one for call in calls for one in call.examples]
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


def _decoded(
    line: Path, calls: Sequence[LabelledCall], model: catalogue.Model, files: loading.ModelFiles
) -> list[DecodedCall]:
    checker = Checker(line, model=model.folder)
    checker.listener.files = files
    return [speech_calibration.decode(checker, call) for call in calls]
