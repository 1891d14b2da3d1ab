"""Fits a speech model's confidence to a railway's own calls, and compares it with the present one."""

import io
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from assistant.desk.checking import Checker
from assistant.logbook.atomic_files import write_whole
from assistant.logbook.audio import audio_path, is_kept
from assistant.logbook.queries.exchanges import Filter, find_exchanges
from assistant.logbook.queries.personal_data import erased_from
from assistant.logbook.store import Logbook
from assistant.readback.call import Call
from assistant.readback.report import Verdict
from assistant.speech.acoustic.loading import CALIBRATION
from assistant.speech.audio.file_name_conventions import legs_of
from assistant.speech.audio.recording import Recording
from assistant.speech.calibration import fitting
from assistant.speech.calibration.labelling import Example, examples
from assistant.speech.confidence import Calibration, Unit
from assistant.speech.decoding.segment_evidence import DecodedSegment
from assistant.speech.recognizer import Section
from phrasebook import user_input
from phrasebook.user_input import InputError

LABELS = "labels.jsonl"
FEWEST_CALLS = 10

_FLAGS = (Verdict.MISMATCH, Verdict.INCOMPLETE, Verdict.UNANSWERED)


class LabelledCall(NamedTuple):
    legs: tuple[Path, ...]
    transcript: str
    verdict: str | None
    group: str
    """Its speaker, where that is known. Calls of one group are held out together."""


class DecodedCall(NamedTuple):
    label: LabelledCall
    sections: list[Section]
    examples: list[Example]


def labelled_folder(folder: Path) -> Iterator[LabelledCall]:
    """Reads labelled calls.

    Each line of `labels.jsonl` has `file` and `turns`, and may have `verdict` and `speaker`.
    """
    try:
        rows = user_input.decode((folder / LABELS).read_bytes()).split("\n")
    except (OSError, InputError) as error:
        raise InputError(f"{folder / LABELS}: the labels cannot be read: {error}") from error
    for number, row in enumerate(rows, 1):
        if row.strip():
            try:
                label = json.loads(row)
                file, text = folder / label["file"], " ".join(words for _, words in label["turns"])
            except (ValueError, KeyError, TypeError):
                wanted = '{"file": "call.ogg", "turns": [["DCO", "its words"], ...]}'
                raise InputError(f"{folder / LABELS}: line {number} is not like {wanted}") from None
            yield LabelledCall(tuple(legs_of(file)), text, label.get("verdict"), str(label.get("speaker") or file))


def reviewed_calls(logbook: Logbook, checker: Checker) -> Iterator[LabelledCall]:
    """Yields recordings whose words a trainer has corrected, or has confirmed by finding the call complete.

    A call that was only found faulty is left out, since nobody has said that its words were heard right. So is one that
    still has a word in doubt.
    """
    last_of_each = {logged.call: logged for logged in find_exchanges(logbook, Filter(drill=None))}
    for logged in last_of_each.values():
        known, turns = logged.circumstances, logged.report.call.turns
        vouched = logged.corrected or logged.review == logged.exchange.verdict == Verdict.COMPLETE
        kept = known.audio and all(is_kept(logbook, clip.name) for clip in known.audio)
        vouched &= all(word.sure for turn in turns for word in turn.words)
        if not vouched or not kept or erased_from(logbook, logged.call) or checker.is_for_another_line(known.line):
            continue
        group = str(logged.counts_for[1] or f"call {logged.call}")
        if all(clip.turns is None for clip in known.audio):
            legs = tuple(audio_path(logbook.home, clip.name) for clip in known.audio)
            yield LabelledCall(legs, " ".join(turn.text for turn in turns), logged.outcome, group)
        else:  # Each voice note of a live call has no verdict of its own.
            for clip in known.audio:
                text = " ".join(turns[index].text for index in clip.turns or ())
                yield LabelledCall((audio_path(logbook.home, clip.name),), text, None, group)


def require_enough(labels: Sequence[LabelledCall]) -> None:
    speakers = len({label.group for label in labels})
    if len(labels) < FEWEST_CALLS or speakers < 2:
        needed = f"calibrating takes at least {FEWEST_CALLS} labelled or reviewed recordings, by two speakers or more"
        raise InputError(f"{needed}; there are {len(labels)}, by {speakers}")


def decode(checker: Checker, label: LabelledCall) -> DecodedCall:
    sections = list(checker.listener.sections(label.legs[0], Recording(*label.legs).blocks()))
    return DecodedCall(label, sections, list(examples(segments_of(sections), label.transcript, label.group)))


def segments_of(sections: Sequence[Section]) -> list[DecodedSegment]:
    """Returns every channel's segments, in the order in which they were said."""
    return [
        segment
        for section in sections
        for segment in sorted(
            (one for own in section.channels.values() for one in own), key=lambda one: one.segment.start
        )
    ]


def figures(checker: Checker, calls: Sequence[DecodedCall], calibration: Calibration) -> Counter[str]:
    words = fitting.figures([one for call in calls for one in call.examples if one.unit != Unit.GAP], calibration)
    found = Counter(words=words.total, wrong=words.wrong, sure=words.sure, sure_and_wrong=words.sure_and_wrong)
    for call in calls:
        if call.label.verdict in (Verdict.COMPLETE, "not-complete", *_FLAGS):
            turns = tuple(turn for section in call.sections for turn in section.turns(calibration))
            exchanges = checker.judge(Call(str(call.label.legs[0]), turns, seconds=0.0)).exchanges
            complete, flagged = (
                bool(exchanges) and exchanges[-1].verdict in one for one in ([Verdict.COMPLETE], _FLAGS)
            )
            if call.label.verdict == Verdict.COMPLETE:
                found.update(good=1, good_passed=complete, false_alarms=flagged)
            else:
                found.update(faulty=1, false_completes=complete, faulty_flagged=flagged)
    return found


def held_out_figures(checker: Checker, calls: Sequence[DecodedCall]) -> Counter[str]:
    """Cross-validates: each call is judged with a calibration that was fitted without its group."""
    groups, total = sorted({call.label.group for call in calls}), Counter[str]()
    folds = {group: fitting.fold_of(group, groups) for group in groups}
    for number in set(folds.values()):
        others = [call for call in calls if folds[call.label.group] != number]
        total.update(figures(checker, [c for c in calls if folds[c.label.group] == number], fitted(checker, others)))
    return total


def fitted(checker: Checker, calls: Sequence[DecodedCall]) -> Calibration:
    return fitting.fit([one for call in calls for one in call.examples], checker.listener.calibration)


def save(checker: Checker, calibration: Calibration) -> Path:
    """Saves a calibration in the model's folder, where it overrides the shipped one.

    An earlier one is kept beside it.
    """
    file = checker.listener.model.folder / CALIBRATION
    try:
        if file.exists():
            with file.open("rb") as earlier:
                write_whole(earlier, file.with_suffix(".previous.json"))
        write_whole(io.BytesIO(calibration.to_text().encode()), file)
        file.chmod(0o644)  # The service may run as another user.
    except OSError as error:
        raise InputError(f"{file}: the calibration cannot be written: {error.strerror}") from error
    return file
