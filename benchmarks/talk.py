"""How the talk around a right readback is sorted, and how fast: `python -m benchmarks.talk [FILE]`.

Each line of the file is a verdict and the turns, parted by ` | `. `$name = text` defines a piece to use below.
"""

import argparse
import re
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from assistant.api import Call, Checker, Verdict, parse_transcript
from assistant.talk_model import installation
from benchmarks.text import LINE

CALLS = Path(__file__).with_name("calls_with_talk.txt")
_SPEAKERS = {"D": "DCO", "M": "DM", "A": "ADC"}


def labelled_calls(path: Path) -> Iterator[tuple[str, Call]]:
    pieces: dict[str, str] = {}
    for number, row in enumerate(path.read_text("utf-8").splitlines(), 1):
        name, row = row[1:].split(" = ", 1) if row.startswith("$") else ("", row)
        row = re.sub(r"\$(\w+)", lambda use: pieces[use[1]], row)
        if name:
            pieces[name] = row
        elif row and not row.startswith("#"):
            label, *turns = row.split(" | ")
            yield label, parse_transcript("\n".join(_SPEAKERS[turn[0]] + turn[1:] for turn in turns), f"line {number}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.talk", description=__doc__)
    parser.add_argument("file", type=Path, nargs="?", default=CALLS)
    parser.add_argument("--misses", action="store_true", help="list them; the set then measures nothing any more")
    options, checker, counts = parser.parse_args(), Checker(LINE), Counter[tuple[str, str]]()
    calls, began = list(labelled_calls(options.file)), time.perf_counter()
    installation.load()
    loaded = time.perf_counter()
    for label, call in calls:
        exchanges = checker.judge(call).exchanges
        verdict = exchanges[-1].verdict if exchanges else "no exchange"
        counts[label, verdict if verdict in (Verdict.COMPLETE, Verdict.UNCERTAIN) else "flagged"] += 1
        if options.misses and verdict != label:
            findings = (finding.message for one in exchanges for finding in one.findings if not finding.advisory)
            print(f"{call.source}: {label}, judged {verdict}.", *findings)
    speed = len(calls) / (time.perf_counter() - loaded)
    for label, name in (("uncertain", "Talk that affects the order"), ("complete", "Harmless talk")):
        print(f"{name}:", ", ".join(f"{counts[label, kind]} {kind}" for kind in ("complete", "uncertain", "flagged")))
    print(f"{speed:.0f} calls a second, once the model is loaded, which takes {loaded - began:.1f} s")


if __name__ == "__main__":
    main()
