import json

import numpy as np
import pytest

from assistant.speech.acoustic.loading import SHIPPED
from assistant.speech.calibration import fitting
from assistant.speech.calibration.labelling import Example, errors
from assistant.speech.confidence import UNCONSTRAINED_FEATURES, Calibration, Unit
from assistant.speech.decoding.word_evidence import Evidence, Misfit
from assistant.speech.word_certainty import score_words
from benchmarks.synthetic_calls import PARTS
from phrasebook.user_input import InputError
from recordings.voices import voices_in
from tests.speech.phone_model import SHIPPED_CALIBRATION, decoded, scores_of

FORMULA = "avanzamento in manovra sull'itinerario di arrivo con istradamento sul binario numero tre"


@pytest.mark.parametrize(
    ("old", "new", "wrong", "missing_before"),
    [
        ("numero tre", "n° 3.", [], []),
        ("numero tre", "3", [], []),
        ("tre", "sei", ["3"], []),
        ("arrivo", "avvio", ["arrivo"], []),
        ("sul binario", "dal binario", ["sul"], []),
        ("con istradamento", "non con istradamento", [], ["con"]),
        ("in manovra ", "", ["in", "manovra"], []),
    ],
)
def test_words_are_right_or_wrong_by_what_they_mean(old, new, wrong, missing_before):
    words = decoded(scores_of(FORMULA))[0].words
    found = errors(words, FORMULA.replace(old, new))
    assert [[words[index].step.term.text for index in sorted(one)] for one in found] == [wrong, missing_before]


def made_up(seed, count):
    """The odds of being wrong halve with every nat of margin."""
    rng = np.random.default_rng(seed)
    for margin in rng.uniform(0, 14, count):
        evidence = Evidence(Misfit(), 0.0, 0.0, margin, 20.0, 0.0, rng.uniform(0, 3), 5, 0.0, 30.0, -9.0, -9.0)
        yield Example(Unit.FREE, evidence, rng.random() > 1 / (1 + 2**margin), f"speaker {rng.integers(10)}")


def test_the_stated_risk_holds_on_examples_that_were_not_fitted_on():
    fitted = fitting.fit(list(made_up(0, 6000)), SHIPPED_CALIBRATION)
    figures = fitting.figures(fresh := list(made_up(1, 6000)), fitted)
    assert figures.sure > 0.7 * figures.total
    assert figures.sure_and_wrong / figures.sure < 1.5 * fitting.RISKS[Unit.FREE] < figures.wrong / figures.total
    expected = sum(1 - fitted.regressions[Unit.FREE].probability(one.evidence) for one in fresh)
    assert expected == pytest.approx(figures.wrong, rel=0.15)
    assert fitted.regressions[Unit.VALUE] == SHIPPED_CALIBRATION.regressions[Unit.VALUE]


def test_calls_with_no_mistake_in_them_do_not_lower_the_threshold():
    fitted = fitting.fit([one for one in made_up(0, 500) if one.right], SHIPPED_CALIBRATION)
    assert fitted.regressions[Unit.FREE].sure_from >= SHIPPED_CALIBRATION.regressions[Unit.FREE].sure_from


@pytest.mark.parametrize(("share_wrong_in_noise", "limit"), [(0.05, 12.0), (0.0, 0.0)])
def test_the_noise_in_which_clear_values_are_wrong_is_found(share_wrong_in_noise, limit):
    rng, examples = np.random.default_rng(0), []
    for decibels in rng.uniform(6, 36, 3000):
        evidence = Evidence(Misfit(), 0.0, 0.0, 20.0, 20.0, 0.0, 0.0, 5, 0.0, decibels, -9.0, -9.0)
        examples.append(Example(Unit.VALUE, evidence, decibels >= 12 or rng.random() > share_wrong_in_noise, "a"))
    assert fitting.noise_limit(examples, SHIPPED_CALIBRATION.regressions[Unit.VALUE]) == limit


def test_no_value_is_sure_below_the_noise_limit():
    (segment,) = decoded(scores_of(FORMULA))
    for limit, doubted in ((-1.0, []), (200.0, ["3"])):
        scored = score_words([segment], SHIPPED_CALIBRATION.model_copy(update={"values_lost_below": limit}))
        assert [word.step.term.text for word in scored if not word.sure] == doubted


def test_a_formulas_word_needs_more_confidence_than_the_risk_alone_asks():
    present = Calibration.load(SHIPPED / "whisper-small" / "calibration.json")
    fitted = fitting.fit([one._replace(unit=Unit.WORDING, right=True) for one in made_up(0, 500)], present)
    assert present.regressions[Unit.WORDING].sure_from < fitting.MIN_SURE_WORDING
    assert fitted.regressions[Unit.WORDING].sure_from >= fitting.MIN_SURE_WORDING


@pytest.mark.parametrize("folder", sorted(SHIPPED.iterdir()), ids=lambda folder: folder.name)
def test_each_shipped_model_has_its_card_and_worse_evidence_never_helps(folder):
    assert (folder / "MODEL_CARD.md").is_file()
    for regression in Calibration.load(folder / "calibration.json").regressions.values():
        assert all(value > 0 for name, value in regression.coefficients.items() if name not in UNCONSTRAINED_FEATURES)


@pytest.mark.parametrize("file", sorted(SHIPPED.glob("*/manifest.json")), ids=lambda file: file.parent.name)
def test_no_speaker_is_in_two_of_training_calibration_and_the_benchmark(file):
    manifest = json.loads(file.read_text())
    training, calibration = (
        {name for one in manifest[part] for name in one["speakers"]} for part in ("training", "calibration")
    )
    benchmark = {voice for blend in PARTS["report"].voices for voice in voices_in(blend)}
    assert len(training | calibration | benchmark) == len(training) + len(calibration) + len(benchmark) > 60


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"misfit"', '"luck"', "unknown features: luck"),
        ('"gap"', '"hole"', "regressions.hole"),
        ("{", "", "Invalid JSON"),
    ],
)
def test_a_damaged_calibration_is_named_with_its_cause(tmp_path, old, new, cause):
    (file := tmp_path / "calibration.json").write_text(SHIPPED_CALIBRATION.to_text().replace(old, new))
    with pytest.raises(InputError, match=rf"calibration\.json: not a calibration .*{cause}"):
        Calibration.load(file)
