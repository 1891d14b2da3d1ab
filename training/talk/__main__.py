"""Trains the talk model and chooses its thresholds, from end to end: `python -m training.talk --to FOLDER`."""

import argparse
import json
import sys
from pathlib import Path
from random import Random

import numpy as np
import torch

from assistant.talk_model import classifier, download, installation, network
from assistant.talk_model.encoding import Encoding
from phrasebook.user_input import InputError
from training.talk import dialogues, thresholds
from training.talk.fitting import fit
from training.talk.network import Network

EPOCHS = 4
PACE_OF_FURTHER_TRAINING = 0.5
"""A share of the learning rates."""
MANIFEST = "manifest.json"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.talk", description=__doc__)
    parser.add_argument("--to", type=Path, required=True, help="a folder that does not exist yet")
    parser.add_argument("--sentences", type=Path, default=dialogues.SENTENCES, help="holds train/ and thresholds/")
    start = parser.add_mutually_exclusive_group()
    start.add_argument("--changes", type=Path, help="weights that are already trained, to choose thresholds for")
    start.add_argument(
        "--start-from", type=Path, help="a trained folder, to carry on with the files that are new to it"
    )
    try:
        _train(parser.parse_args())
    except InputError as error:
        sys.exit(str(error))


def _new_to(trained: Path, sentences: Path) -> tuple[network.Weights, list[str]]:
    """A folder's weights, and the training files that its manifest does not list."""
    try:
        known = json.loads((trained / MANIFEST).read_text("utf-8"))["remarks"]
        weights = dict(np.load(trained / classifier.CHANGES))
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{trained}: not a folder that training wrote: {error}") from error
    names = (path.relative_to(sentences).as_posix() for path in sorted(sentences.glob("train/*.txt")))
    if not (new := [name for name in names if name not in known]):
        raise InputError(f"{trained}: it has been trained on every file of {sentences / 'train'}")
    return weights, new


def _train(options: argparse.Namespace) -> None:
    if (folder := options.to).exists():
        raise InputError(f"{folder}: it exists already, and training never writes over anything")
    if not installation.is_installed():
        raise InputError(f"the encoder is not installed; run `inteso models download {installation.NAME}`")
    training, held_out = (dialogues.read_folder(options.sentences / part) for part in ("train", "thresholds"))
    if not training or not held_out:
        raise InputError(f"{options.sentences}: both train/ and thresholds/ need .txt files of dialogues")
    start, new = _new_to(options.start_from, options.sentences) if options.start_from else (None, [])
    folder.mkdir(parents=True)
    encoding = Encoding(installation.folder())
    if options.changes:
        (folder / classifier.CHANGES).write_bytes(options.changes.read_bytes())
    else:
        torch.manual_seed(0)
        trained = Network(installation.folder(), start)
        if new:  # As many of the earlier turns are mixed in, so that they are not forgotten.
            examples = [example for name in new for example in dialogues.read(options.sentences / name)]
            earlier = sorted(set(training) - set(examples))
            examples += Random(0).sample(earlier, min(len(earlier), len(examples)))
            losses = fit(trained, encoding, examples, epochs=1, pace=PACE_OF_FURTHER_TRAINING)
        else:
            losses = fit(trained, encoding, training, EPOCHS)
        for epoch, loss in enumerate(losses, 1):
            print(f"Epoch {epoch}: loss {loss:.3f}", flush=True)
        np.savez_compressed(folder / classifier.CHANGES, allow_pickle=False, **trained.weights())
    # The thresholds are for the 8-bit network that users run.
    in_use = network.Network(installation.folder(), dict(np.load(folder / classifier.CHANGES)))
    chosen, figures = {}, {}
    for position in ("before", "after"):
        examples = [one for one in held_out if classifier.position_of(one.remark) == position]
        scores = np.array([in_use.score(encoding.encode(one.remark)) for one in examples])
        labels = [one.affects for one in examples]
        chosen[position], figures[position] = thresholds.chosen(scores, labels), thresholds.figures(scores, labels)
    files = {
        str(path.relative_to(options.sentences)): len(list(dialogues.read(path)))
        for path in sorted(options.sentences.glob("*/*.txt"))
    }
    manifest = {"encoder": download.MODEL, "sha256": download.SHA256, "remarks": files, "held_out": figures}
    manifest |= {"trained_on_afterwards": new} if new else {}
    for name, content in ((classifier.THRESHOLDS, chosen), (MANIFEST, manifest)):
        (folder / name).write_text(json.dumps(content, indent=2) + "\n", "utf-8")
    print(json.dumps(figures), f"Wrote {folder}. To use it, copy its files into {classifier.TRAINED}.", sep="\n")


if __name__ == "__main__":
    main()
