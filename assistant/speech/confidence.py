"""Estimates from a word's evidence the probability that it is right, which decides whether it is sure.

The probability is a logistic regression, one for each kind of word and one for gaps. Its coefficients and the
thresholds are fitted by `calibration`, and stored with the model.
"""

import json
import math
from collections.abc import Callable, Sequence
from enum import StrEnum
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from assistant.speech.decoding.alternative_scoring import ScoreWeights
from assistant.speech.decoding.free_speech import in_a_formula, spelling
from assistant.speech.decoding.grammar.terms import SPELT_BY_SOUND, TermKind
from assistant.speech.decoding.hypothesis import TimedTerm
from assistant.speech.decoding.word_evidence import Evidence
from phrasebook.user_input import InputError


class Unit(StrEnum):
    """The kinds of word, and the gap between words. Each has its own regression."""

    WORDING = "wording"
    TALK = "talk"
    """A word of a known phrase of small talk."""
    VALUE = "value"
    NAME = "name"
    FREE = "free"
    ADDED = "added"
    """A free word in the same segment as a formula, where the model's scores for the text mean less."""
    GAP = "gap"
    """A gap is right if nothing was said in it."""


def _log(nats: float) -> float:
    return math.log1p(min(max(nats, 0.0), 100.0))


FEATURES: dict[str, Callable[[Evidence], float]] = {
    "close_alternative": lambda e: min(max(4.0 - e.margin, 0.0), 6.0),
    "any_alternative": lambda e: min(max(14.0 - e.margin, 0.0), 14.0),
    "text_prefers_another": lambda e: _log(3.0 - e.text_margin),
    "misfit": lambda e: _log(e.misfit.total),
    "other_sounds": lambda e: _log(e.misfit.other_sounds),
    "missing_sounds": lambda e: _log(e.misfit.missing_sounds),
    "extra_sounds": lambda e: _log(e.misfit.extra_sounds),
    "nearby_misfit": lambda e: _log(e.nearby_misfit),
    "segment_misfit": lambda e: _log(4 * e.segment_misfit),
    "text_cost": lambda e: _log(e.text_cost),
    "any_text_cost": lambda e: _log(100 * min(e.text_cost, 1.0)),
    "any_misfit": lambda e: _log(10 * min(e.misfit.total, 1.0)),
    "surprise": lambda e: _log(e.surprise),
    "phones": lambda e: _log(e.phones),
    "pause": lambda e: min(max(e.longest_pause - 0.2, 0.0), 0.5),
    "noise": lambda e: min(max(30.0 - e.decibels, 0.0), 25.0) / 10,
}
UNCONSTRAINED_FEATURES = ("segment_misfit", "phones", "pause", "noise", "text_cost")
"""These may have a coefficient of either sign. The fit lets every other feature only lower a word's confidence."""


def upper_bound(evidence: Evidence) -> float:
    """Returns the highest confidence that a word may have, which its odds against the nearest alternative set."""
    return 1 / (1 + math.exp(min(-evidence.margin, 50.0)))


class Regression(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    intercept: float
    coefficients: dict[str, float]
    """The weight of each feature in the log-odds of being wrong."""
    sure_from: float = Field(gt=0.5, le=1)

    @model_validator(mode="after")
    def _knows_its_features(self) -> Self:
        if unknown := self.coefficients.keys() - FEATURES:
            raise ValueError(f"unknown features: {', '.join(sorted(unknown))}")
        return self

    def probability(self, evidence: Evidence) -> float:
        odds = self.intercept + sum(weight * FEATURES[name](evidence) for name, weight in self.coefficients.items())
        return min(1 / (1 + math.exp(min(odds, 50.0))), upper_bound(evidence))


class Calibration(BaseModel):
    """The contents of a model's `calibration.json`."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    weights: ScoreWeights
    regressions: dict[Unit, Regression] = Field(min_length=len(Unit))
    risk_factor: float = Field(1.0, gt=0)
    """This scales the risks at which thresholds are chosen. A weak model would otherwise be sure of almost nothing."""
    cut_from: float
    covered_from: float
    """The log-odds from which a word counts as cut short, or as spoken over. Neither is ever sure."""
    noisy_below: float
    """Below this signal-to-noise ratio, in decibels, noise is given as the cause of a doubt."""
    values_lost_below: float = 0.0
    """Below this ratio, no value is sure. Noise can then turn one digit into another, and leave no sign of it."""

    @classmethod
    def load(cls, file: Path) -> Self:
        try:
            return cls.model_validate_json(file.read_text("utf-8-sig"))
        except (OSError, UnicodeError) as error:
            raise InputError(f"{file}: the calibration cannot be read: {error}") from error
        except ValidationError as error:
            first = error.errors()[0]
            cause = f"{'.'.join(map(str, first['loc']))}: {first['msg']}".removeprefix(": ")
            raise InputError(f"{file}: not a calibration ({cause}); delete it, or run `inteso calibrate`") from None

    def to_text(self) -> str:
        return json.dumps(self.model_dump(mode="json") | {"weights": self.weights._asdict()}, indent=2) + "\n"

    def defect(self, evidence: Evidence) -> str | None:
        return "overlap" if evidence.covered > self.covered_from else "cut" if evidence.cut > self.cut_from else None


def units_of(steps: Sequence[TimedTerm]) -> list[Unit]:
    """Returns the kind of each word of one segment."""
    free = Unit.ADDED if any(in_a_formula(steps)) else Unit.FREE
    return [_unit_of(step) or free for step in steps]


def _unit_of(step: TimedTerm) -> Unit | None:
    """Returns a word's kind, or None for free speech. A number counts as a value even in free speech."""
    if step.term.kind in SPELT_BY_SOUND:
        return Unit.NAME
    if step.term.kind in (TermKind.VALUE, TermKind.FIGURE) or spelling(step).isdigit():
        return Unit.VALUE
    return None if step.is_free else Unit.TALK if step.term.kind == TermKind.TALK else Unit.WORDING
