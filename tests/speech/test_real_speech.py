"""A real person's voice through the default model: Debian's Italian telephone prompts, by Carlo Flora (CC BY-SA 3.0).

The model was calibrated on this speaker among others, so these guard against regressions and measure nothing.
"""

import json
import os
from collections import Counter
from functools import cache

import numpy as np
import pytest

from assistant.desk.checking import Checker
from assistant.speech.audio.recording import read_samples
from benchmarks.word_error import over_gsm, tally
from phrasebook.user_input import InputError
from tests.speech.clips import checker, save, silence
from tests.support import inteso, need
from training.real_speakers import debian_prompts

pytestmark = pytest.mark.slow

ORDER, REPLY = "conf-onlyperson", "vm-tempgreetactive"


@cache
def prompts():
    try:
        return {str(clip.file.with_suffix("")).partition("/it/")[2]: clip for clip in debian_prompts("it").clips}
    except InputError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))


def sentences(count):
    found = [clip for _, clip in sorted(prompts().items()) if 7 <= len(clip.text.split()) <= 14]
    return found[:: len(found) // count][:count]


@pytest.mark.parametrize(("channel", "most_errors"), [("clean", 0.08), ("gsm", 0.2)])
def test_ordinary_speech_comes_out_as_ordinary_words(tmp_path, channel, most_errors):
    need("sox")
    clips, total = sentences(14) if channel == "clean" else over_gsm(sentences(14), tmp_path), Counter()
    for clip in clips:
        words = [word for turn in checker().hear(clip.file).turns for word in turn.words]
        assert not any(word.by_ear for word in words)
        total += tally(clip.text, words)
    assert total["errors"] <= most_errors * total["words"]
    assert total["sure"] >= 0.12 * total["words"]
    assert total["sure_and_wrong"] <= 0.02 * total["sure"]
    assert total["invented_values"] == 0


def judged(folder, trains, change=("", "")):
    """Two prompts are the two wordings of one formula, and each is followed by a train's digits."""
    wordings = [prompts()[name].text.strip(" .").replace(*change) + " {train}" for name in (ORDER, REPLY)]
    entry = f'[procedures.SAID]\nheader = "formula"\nstarted_by = ["dco", "driver"]\nformula = {json.dumps(wordings)}'
    (folder / "said.toml").write_text(entry)
    turns = [
        np.concatenate([read_samples(prompts()[part].file) for part in (name, *(f"digits/{n}" for n in train))])
        for name, train in zip((ORDER, REPLY), trains, strict=True)
    ]
    apart = np.array([np.concatenate([turns[0] * first, silence(0.6), turns[1] * (not first)]) for first in (1, 0)])
    own = Checker(phrasebooks=[folder / "said.toml"])
    own.threads = 1
    return [exchange.verdict for exchange in own.check_file(save(folder / "call.wav", apart)).exchanges]


def test_a_good_readback_passes(tmp_path):
    assert judged(tmp_path, ("4817", "4817")) == ["complete"]


def test_a_wrong_digit_is_a_mismatch(tmp_path):
    assert judged(tmp_path, ("4817", "4816")) == ["mismatch"]


@pytest.mark.parametrize("change", [("unica", "ultima"), ("conferenza", "concorrenza"), ("temporaneo ", "")])
def test_another_word_than_the_formulas_is_never_complete(tmp_path, change):
    assert any(change[0] in prompts()[name].text for name in (ORDER, REPLY))
    assert "complete" not in judged(tmp_path, ("4817", "4817"), change)


def test_calibrate_compares_on_held_out_calls_and_changes_nothing_unless_told(tmp_path):
    (model := tmp_path / "model").mkdir()
    for file in checker().listener.model.folder.iterdir():
        (model / file.name).symlink_to(file)
    labels = [{"file": str(clip.file), "turns": [["DCO", clip.text]]} for clip in sentences(10)]
    (tmp_path / "labels.jsonl").write_text("\n".join(map(json.dumps, labels)))
    shown = inteso("calibrate", tmp_path, "--model", model)
    assert (shown.exit_code, "After, held out" in shown.stdout, "Nothing was changed" in shown.stdout) == (
        0,
        True,
        True,
    )
    assert not (model / "calibration.json").exists()
    saved = json.loads(inteso("calibrate", tmp_path, "--model", model, "--save", "--json").stdout)
    assert saved["before"]["words"] == saved["after"]["words"] > 70
    assert Checker(model=model).listener.files.calibration == model / "calibration.json"
    assert Checker(model=model).listener.calibration != checker().listener.calibration
