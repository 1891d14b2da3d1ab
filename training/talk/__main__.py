"""Trains the talk model and chooses its thresholds, from end to end: `python -m training.talk --to FOLDER`."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from assistant.talk_model import classifier, download, installation, network, ngrams
from assistant.talk_model.input_encoding import InputEncoder
from phrasebook.user_input import InputError
from training.talk import dialogues, further_passes, thresholds
from training.talk.dialogues import Example
from training.talk.fitting import fit
from training.talk.network import Network
from training.talk.ngrams import fit_ngrams

EPOCHS = 4
PACE_OF_FURTHER_TRAINING = 0.5
"""The learning rates are multiplied by this in a further pass."""
WEIGHT_OF_REREAD_FILES = 10
"""How often the n-grams count a turn of the files that a pass reads `again`."""
MANIFEST = "manifest.json"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.talk", description=__doc__)
    parser.add_argument("--to", type=Path, required=True, help="a folder that does not exist yet")
    parser.add_argument("--sentences", type=Path, default=dialogues.SENTENCES, help="holds train/ and thresholds/")
    start = parser.add_mutually_exclusive_group()
    start.add_argument(
        "--changes", type=Path, help="weights that are already trained, to fit the n-grams and thresholds for"
    )
    start.add_argument(
        "--start-from", type=Path, help="a trained folder, to carry on with the files that are new to it"
    )
    try:
        _train(parser.parse_args())
    except InputError as error:
        sys.exit(str(error))


def _trained_in(folder: Path) -> tuple[network.Weights, list[str]]:
    """Returns a folder's weights, and the files that its manifest lists."""
    try:
        known = list(json.loads((folder / MANIFEST).read_text("utf-8"))["remarks"])
        return dict(np.load(folder / classifier.LORA_WEIGHTS)), known
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{folder}: not a folder that training wrote: {error}") from error


def _fitted(start: network.Weights | None, examples: list[Example]) -> network.Weights:
    torch.manual_seed(0)
    trained, encoding = Network(installation.folder(), start), InputEncoder(installation.folder())
    epochs, pace = (1, PACE_OF_FURTHER_TRAINING) if start else (EPOCHS, 1.0)
    for epoch, loss in enumerate(fit(trained, encoding, examples, epochs, pace), 1):
        print(f"Epoch {epoch} over {len(examples)} turns: loss {loss:.3f}", flush=True)
    return trained.weights()


def _interpolate(old: NDArray[Any], new: NDArray[Any], share: float) -> NDArray[np.float16]:
    return ((1 - share) * old.astype(np.float32) + share * new.astype(np.float32)).astype(np.float16)


def _weights(sentences: Path, start_from: Path | None) -> network.Weights:
    files = further_passes.training_files(sentences)
    if start_from:
        weights, known = _trained_in(start_from)
        if (known := [name for name in files if name in known]) == files:
            raise InputError(f"{start_from}: it has been trained on every file of {sentences / 'train'}")
    else:
        later = {name for one in further_passes.listed(sentences) for name in one.new}
        known = [name for name in files if name not in later]
        weights = _fitted(None, list(dict.fromkeys(further_passes.read(sentences, known))))
    for one in further_passes.still_to_make(sentences, known):
        changed = _fitted(weights, one.examples(sentences, known))
        weights = {name: _interpolate(array, changed[name], one.keep) for name, array in weights.items()}
        known = [*known, *one.new]
    return weights


def _train(options: argparse.Namespace) -> None:
    if (folder := options.to).exists():
        raise InputError(f"{folder}: it exists already, and training never writes over anything")
    if not installation.is_installed():
        raise InputError(f"the encoder is not installed; run `inteso models download {installation.NAME}`")
    training, held_out = (dialogues.read_folder(options.sentences / part) for part in ("train", "thresholds"))
    if not training or not held_out:
        raise InputError(f"{options.sentences}: both train/ and thresholds/ need .txt files of dialogues")
    weights = dict(np.load(options.changes)) if options.changes else _weights(options.sentences, options.start_from)
    folder.mkdir(parents=True)
    np.savez_compressed(folder / classifier.LORA_WEIGHTS, allow_pickle=False, **weights)
    further = further_passes.listed(options.sentences)
    stressed = further_passes.read(options.sentences, {name: None for one in further for name in one.again})
    table = fit_ngrams([*training, *stressed * (WEIGHT_OF_REREAD_FILES - 1)]).astype(np.float16)
    np.savez_compressed(folder / classifier.NGRAMS, weights=table)
    chosen, figures = _thresholds(folder, held_out)
    files = {
        str(path.relative_to(options.sentences)): len(list(dialogues.read(path)))
        for path in sorted(options.sentences.glob("*/*.txt"))
    }
    manifest: dict[str, Any] = {
        "encoder": download.MODEL,
        "sha256": download.SHA256,
        "remarks": files,
        "held_out": figures,
    }
    if further:
        manifest["further_passes"] = [one._asdict() for one in further]
    for name, content in ((classifier.THRESHOLDS, chosen), (MANIFEST, manifest)):
        (folder / name).write_text(json.dumps(content, indent=2) + "\n", "utf-8")
    print(json.dumps(figures), f"Wrote {folder}. To use it, copy its files into {classifier.TRAINED}.", sep="\n")


def _thresholds(folder: Path, held_out: list[Example]) -> tuple[dict[str, Any], dict[str, dict[str, float]]]:
    """Returns the thresholds, and the figures that they give.

    Both are for the stored weights, in the 8-bit network that users run.
    """
    in_use = network.Network(installation.folder(), dict(np.load(folder / classifier.LORA_WEIGHTS)))
    encoding, table = InputEncoder(installation.folder()), ngrams.load(folder / classifier.NGRAMS)
    first = np.array([in_use.score(encoding.encode(one.remark)) for one in held_out])
    second = np.array([ngrams.score(table, one.remark) for one in held_out])
    affects, positions = [one.affects for one in held_out], [classifier.position_of(one.remark) for one in held_out]
    chosen = thresholds.fitted(first, second, affects, positions)
    scores = first + chosen["ngrams_share"] * second
    return chosen, {
        one: thresholds.figures(*thresholds.at_position(one, scores, affects, positions), chosen[one]["harmless_below"])
        for one in ("before", "after")
    }


if __name__ == "__main__":
    main()
