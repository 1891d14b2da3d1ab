"""Applies the retention periods. Each ends at midnight in Italy, so that a day's calls expire together."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable
from datetime import datetime, time, timedelta
from pathlib import Path

from assistant.desk.error_logging import describe
from assistant.desk.health import pause
from assistant.desk.privacy import entry_anonymising
from assistant.desk.privacy.name_masking import Names, number_phrases, phrases_of
from assistant.desk.privacy.policy import Policy, policy_of, set_policy
from assistant.desk.privacy.redaction_plan import (
    OF_A_RECORD,
    OF_ACCESS,
    OF_PRIVACY,
    WITHOUT_SPEECH,
    Erased,
    PendingRedactions,
)
from assistant.desk.privacy.working_state_erasure import StateErasure, old_state, state_changes
from assistant.logbook import clock
from assistant.logbook.audio import remove_audio
from assistant.logbook.queries.people import everyone, former_names
from assistant.logbook.queries.personal_data import entries_among, entries_before, kinds_since
from assistant.logbook.store import Logbook
from assistant.logbook.upkeep.erased_data_sweep import note_unswept, sweep
from assistant.trackside.events import ROME, service_day

log = logging.getLogger(__name__)

EVERY_SECONDS = 3600
ENTRIES_AT_ONCE = 1000
"""Few enough that the bot does not wait long for the logbook."""
_SPARED = {Erased.WORDS: WITHOUT_SPEECH, Erased.PEOPLE: (*OF_A_RECORD, *OF_PRIVACY)}


def expire(logbook: Logbook, stopping: Callable[[], bool] = lambda: False) -> Counter[str]:
    """Returns how many recordings, and how many entries' `words` and `people`, were removed. A sweep must follow."""
    policy, counts = policy_of(logbook), Counter[str]()
    if policy.audio_days:
        counts["recordings"] = remove_audio(logbook, _cutoff(policy.audio_days))
    for what, days in ((Erased.WORDS, policy.transcript_days), (Erased.PEOPLE, policy.identity_days)):
        if days:
            counts[what] = _expire(logbook, what, days, stopping)
    return +counts


async def apply_retention(home: Path, policy: Policy | None, stop: asyncio.Event) -> None:
    """Applies the retention periods every hour until `stop` is set, and finishes any interrupted erasure.

    It first logs the policy, if one is given.
    """

    def adopt(policy: Policy) -> None:
        with Logbook.open(home, create=True) as logbook:
            set_policy(logbook, policy)

    def once() -> None:
        with Logbook.open(home, create=True) as logbook:
            if counts := expire(logbook, stop.is_set):
                log.info("retention removed: %s", ", ".join(f"{what} {count}" for what, count in counts.items()))
            if not sweep(logbook):
                log.warning(
                    "erased data is still in the logbook's files, which are being read; trying again in an hour"
                )

    if policy:
        await asyncio.to_thread(adopt, policy)
    while not stop.is_set():
        try:
            await asyncio.to_thread(once)
        except Exception as error:  # It must not stop the bot.
            log.error("retention was not applied: %s", describe(error))
        await pause(stop, EVERY_SECONDS)


def _cutoff(days: int) -> datetime:
    return datetime.combine(service_day(clock.now()) - timedelta(days=days), time.min, ROME)


def _expire(logbook: Logbook, what: Erased, days: int, stopping: Callable[[], bool]) -> int:
    cutoff, count = _cutoff(days), 0
    due = entries_before(logbook, cutoff, what, _SPARED[what], OF_ACCESS)
    names = _staff_names(logbook) if what == Erased.PEOPLE and due else Names()
    for start in range(0, len(due), ENTRIES_AT_ONCE):
        if stopping():
            break
        edits = _edits(logbook, due[start : start + ENTRIES_AT_ONCE], what, names)
        if edits.redactions:
            with logbook.transaction():
                if kinds_since(logbook, edits.head) & {*OF_PRIVACY, "export", "sample", "link"}:
                    edits = _edits(logbook, due[start : start + ENTRIES_AT_ONCE], what, names)
                count += _log(edits, {"of": what, "before": clock.stamp(cutoff), "days": days})
    if old := list(old_state(logbook, cutoff)):
        with logbook.transaction():
            for change in old:
                change.make()
            note_unswept(logbook, ())
    return count


def _edits(logbook: Logbook, due: list[int], what: Erased, names: Names) -> PendingRedactions:
    with logbook.snapshot():
        edits = PendingRedactions(logbook)
        entries = [entry for entry in entries_among(logbook, due) if not edits.holds.on(entry)]
        for entry in entries if what == Erased.PEOPLE else ():
            names.add(phrase for name in entry_anonymising.signatures(entry.body) for phrase in phrases_of(name))
            names.spared |= set(entry_anonymising.railway_contexts(entry.body, names))
        for entry in entries:
            edits.remove(entry, [what], names)
        edits.follow_calls()
    return edits


def _log(edits: PendingRedactions, body: dict[str, object]) -> int:
    if edits.redactions:
        for change in list(state_changes(edits.logbook, StateErasure({*edits.redactions, *edits.calls}))):
            change.make()
        edits.log(body | {"reason": None, "by": None}, None)
    return len(edits.redactions)


def _staff_names(logbook: Logbook) -> Names:
    people = everyone(logbook)
    called = [*(person.name for person in people), *(name for _, name in former_names(logbook))]
    numbers = (phrase for person in people for phrase in number_phrases(person.number))
    return Names([*(phrase for name in called for phrase in phrases_of(name)), *numbers])
