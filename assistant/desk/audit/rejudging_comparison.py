"""Judges stored calls again, with today's phrasebook or another engine, and tells what changed. It logs nothing."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from itertools import zip_longest

from assistant.desk.audit.rejudging import judge_again, presumed_turns
from assistant.desk.checking import Checker
from assistant.desk.intake.call_logging import exchanges_of
from assistant.desk.staff.call_participants import through_the_bot
from assistant.logbook.audio import audio_path, is_intact, is_kept
from assistant.logbook.queries.call_data_classes import Circumstances, Clip
from assistant.logbook.queries.calls_without_procedure import bare_calls
from assistant.logbook.queries.exchanges import Filter, current_call, find_exchanges
from assistant.logbook.queries.personal_data import erased_from
from assistant.logbook.store import Logbook
from assistant.readback.call import Call, Turn
from assistant.readback.report import Exchange, Finding, Report, Verdict
from phrasebook.user_input import InputError


@dataclass(frozen=True, slots=True)
class Change:
    """One difference. `what` is `exchange`, `procedure`, `verdict`, `item` or `finding`. None means absent."""

    what: str
    position: int | None
    """The exchange's place in the call as logged."""
    name: str | None
    before: str | None
    after: str | None


@dataclass(frozen=True, slots=True)
class Rejudged:
    call: int
    before: Report
    after: Report
    heard_again: bool
    reviews: dict[int, Verdict]
    """What trainers decided, by position."""
    changes: list[Change]


def stored_calls(logbook: Logbook, wanted: Filter) -> list[int]:
    """Returns the matching calls, except those from which anything was erased."""
    calls = {logged.call for logged in find_exchanges(logbook, wanted)}
    calls |= {bare.call for bare in bare_calls(logbook, wanted)}
    return sorted(call for call in calls if not erased_from(logbook, call))


def rejudge(logbook: Logbook, checker: Checker, call: int, *, listen: bool) -> Rejudged | None:
    """Judges one call again. Returns None if it is of another line than the checker's."""
    if not (current := current_call(logbook, call)):
        raise InputError(f"entry {call} is not a call")
    before, known = current
    if checker.is_for_another_line(known.line):
        return None
    listen = listen and bool(known.audio) and all(is_kept(logbook, clip.name) for clip in known.audio)
    corrected = any(entry.kind == "correction" for entry in logbook.about(call))
    words = _heard_again(logbook, checker, before.call, known) if listen else as_given(before, known, corrected)
    after = judge_again(checker, words, before, known)
    # Without the line file these rules cannot be checked, which is no change in the call.
    unchecked = {"not-for-this-line", "place-not-on-line", "form-not-shown"} if checker.line is None else set()
    changes = [change for change in _changes(before, after) if change.name not in unchecked]
    reviews = {logged.position: logged.review for logged in exchanges_of(logbook, call) if logged.review}
    return Rejudged(call, before, after, listen, reviews, changes)


def as_given(report: Report, known: Circumstances, corrected: bool) -> Call:
    """Returns the call as the judge first received it, without the speakers that the judge inferred."""
    one_recording = bool(known.audio) and not corrected and not through_the_bot(known)
    guessed = presumed_turns(report)
    turns = (
        replace(turn, speaker=None) if one_recording or index in guessed else turn
        for index, turn in enumerate(report.call.turns)
    )
    return replace(report.call, turns=tuple(turns))


def _heard_again(logbook: Logbook, checker: Checker, call: Call, known: Circumstances) -> Call:
    def hear(*clips: Clip) -> Call:
        paths = [audio_path(logbook.home, clip.name) for clip in clips]
        if changed := next((path for path in paths if not is_intact(path, path.name)), None):
            raise InputError(f"{changed}: changed or missing; run `inteso verify`")
        return checker.listener.hear(*paths)

    turns, damage = list(call.turns), None
    for clip in known.audio:
        if clip.turns is None:
            return replace(hear(*known.audio), source=call.source)
        heard = hear(clip)
        for index in clip.turns:  # A voice note is one turn.
            turns[index] = Turn(turns[index].speaker, tuple(word for turn in heard.turns for word in turn.words))
        damage = damage or heard.damage
        call = replace(call, turns=tuple(turns), engine=heard.engine, model=heard.model, damage=damage)
    return call


def _changes(before: Report, after: Report) -> Iterator[Change]:
    yield from _finding_changes(None, before.findings, after.findings)
    was, now = ([exchange.procedure for exchange in report.exchanges] for report in (before, after))
    for _, first, stop, new_first, new_stop in SequenceMatcher(None, was, now, autojunk=False).get_opcodes():
        for index, new in zip_longest(range(first, stop), after.exchanges[new_first:new_stop]):
            if index is None:
                yield Change("exchange", None, new.procedure, None, new.verdict)
            elif new is None:
                old = before.exchanges[index]
                yield Change("exchange", index + 1, old.procedure, old.verdict, None)
            else:
                yield from _exchange_changes(index + 1, before.exchanges[index], new)


def _exchange_changes(position: int, old: Exchange, new: Exchange) -> Iterator[Change]:
    if old.procedure != new.procedure:
        yield Change("procedure", position, None, old.procedure, new.procedure)
    if old.verdict != new.verdict:
        yield Change("verdict", position, old.procedure, old.verdict, new.verdict)
    for name in old.items | new.items:
        if (was := _item(old, name)) != (now := _item(new, name)):
            yield Change("item", position, name, was, now)
    yield from _finding_changes(position, old.findings, new.findings)


def _item(exchange: Exchange, name: str) -> str | None:
    item = exchange.items.get(name)
    return f"{item.status} ({item.sent or '-'} / {item.read_back or '-'})" if item else None


def _finding_changes(position: int | None, old: tuple[Finding, ...], new: tuple[Finding, ...]) -> Iterator[Change]:
    was, now = ({finding.rule: finding.source for finding in findings} for findings in (old, new))
    for rule in sorted(was.keys() ^ now.keys()):
        yield Change("finding", position, rule, was.get(rule), now.get(rule))
