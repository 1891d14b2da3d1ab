"""Trains a phone head and calibrates it, from end to end: `python -m training MODEL --to FOLDER`."""

import argparse
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import torch

from assistant.speech.acoustic import catalogue, loading
from phrasebook.user_input import InputError
from training import calibrate, encoder_features, fit_head, fit_voice_prints
from training.real_speakers import Corpus, debian_prompts, from_folder, real_speakers
from training.speaker import Speaker
from training.synthetic_speakers import synthetic_speakers

EPOCHS = 7
VOICE_PRINTS = "voice-prints.npz"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("model", type=Path, help="the name or folder of an installed Parakeet or Whisper")
    parser.add_argument("--to", type=Path, required=True, help="a folder that does not exist yet")
    parser.add_argument("--train-on", type=Path, nargs="*", default=[], metavar="DIR", help="folders of real speech")
    parser.add_argument("--calibrate-on", type=Path, nargs="*", default=[], metavar="DIR", help="the same, by others")
    parser.add_argument("--head", type=Path, help="a head that is already trained, to calibrate")
    parser.add_argument("--voice-prints", action="store_true", help="also train the network that tells voices apart")
    parser.add_argument("--share", type=float, default=1.0, help="use this share of the speech, for a trial run")
    try:
        _train(parser.parse_args())
    except InputError as error:
        sys.exit(str(error))


def _train(options: argparse.Namespace) -> None:
    model, folder = catalogue.choose(None, options.model), options.to
    if model.engine == "vosk":
        raise InputError(f"{model.name}: Vosk does not show its encoder, so it can have no phone head")
    if folder.exists():
        raise InputError(f"{folder}: it exists already, and training never writes over anything")
    training = [debian_prompts("es"), debian_prompts("ru"), *map(from_folder, options.train_on)]
    calibration = [debian_prompts("it"), *map(from_folder, options.calibrate_on)]
    if both := _names(training) & _names(calibration):
        raise InputError(f"these speakers are in both training and calibration: {', '.join(sorted(both))}")
    folder.mkdir(parents=True)
    speakers = [one for corpus in training for one in real_speakers(corpus, options.share)]
    speakers += synthetic_speakers(options.share)
    if options.head:
        (folder / loading.HEAD).write_bytes(options.head.read_bytes())
    else:
        torch.set_num_threads(1)
        phrases = list(encoder_features.encoded(speakers, model))
        torch.set_num_threads(os.cpu_count() or 1)
        fit_head.save(fit_head.fit(phrases, EPOCHS), folder / loading.HEAD)
        del phrases
    if options.voice_prints:
        windows = ((one.name, window) for one in speakers for window in encoder_features.windows_of(one, speakers))
        fit_head.save(
            fit_voice_prints.fit(windows, round(fit_voice_prints.STEPS * options.share)), folder / VOICE_PRINTS
        )
    fitted, counts = calibrate.calibrated(model, folder / loading.HEAD, calibration, options.share)
    (folder / loading.CALIBRATION).write_text(fitted.to_text())
    (folder / loading.MANIFEST).write_text(
        json.dumps(manifest(model, training, speakers, calibration, counts), indent=2) + "\n"
    )
    print(f"Wrote {folder}. To use it, copy {loading.HEAD} and {loading.CALIBRATION} into {model.folder}.")


def manifest(
    model: catalogue.Model,
    training: Sequence[Corpus],
    speakers: Sequence[Speaker],
    calibration: Sequence[Corpus],
    counts: dict[str, Any],
) -> dict[str, Any]:
    credits = {
        corpus.name: f"{corpus.language}: {' '.join(corpus.credit.split())}" for corpus in (*training, *calibration)
    }
    credits["synthetic"] = "it: Kokoro 82M (Apache 2.0), festival's lp and espeak-ng, saying words in random order."
    sources = {name: [one for one in speakers if one.source == name] for name in credits}
    return {
        "model": model.name,
        "encoder_sha256": loading.encoder_digest(model),
        "training": [
            {
                "source": name,
                "credit": credits[name],
                "minutes": round(sum(one.seconds for one in own) / 60, 1),
                "minutes_with_repeats": round(sum(one.seconds * one.repeats for one in own) / 60, 1),
                "speakers": sorted({voice for one in own for voice in one.voices}),
            }
            for name, own in sources.items()
            if own
        ],
        "calibration": [
            *({"source": c.name, "credit": credits[c.name], "speakers": sorted(_names([c]))} for c in calibration),
            {"source": "synthetic", "credit": "Kokoro 82M (Apache 2.0).", "speakers": calibrate.synthetic_voices()},
        ],
        "calibration_examples": counts,
    }


def _names(corpora: Sequence[Corpus]) -> set[str]:
    return {clip.speaker for corpus in corpora for clip in corpus.clips}


if __name__ == "__main__":
    main()
