"""Follows one telephone call, from its journal's first record to its entry in the logbook. Every method blocks."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from assistant.desk.checking import Checker
from assistant.desk.error_logging import describe
from assistant.desk.intake.call_logging import CallRecorder
from assistant.desk.intake.line_checkers import Lines
from assistant.desk.intake.recorders.metadata_logging import on_train
from assistant.desk.staff.call_participants import assign
from assistant.desk.telephone import warnings
from assistant.desk.telephone.active_calls import LiveCall, Stage
from assistant.desk.telephone.participants import staff_in, train_of
from assistant.logbook import clock
from assistant.logbook.audio import keep_audio
from assistant.logbook.errors import LogbookError
from assistant.logbook.queries.call_data_classes import Circumstances, Clip
from assistant.logbook.queries.people import everyone
from assistant.logbook.store import Logbook
from assistant.logbook.tables.fault_attribution import CallSide
from assistant.readback.call import Call
from assistant.readback.report import Exchange, Report
from assistant.speech.audio.channels import SILENT_PEAK
from assistant.speech.live import LiveRecognizer
from assistant.telephone.call_from_journal import ReceivedCall
from assistant.telephone.journal import Ending, JournalReader

log = logging.getLogger(__name__)

SOURCE = "telephone"
MOST_AT_A_STEP = 10.0
"""The most seconds of audio judged in one step. A call that is behind catches up in steps, so others get a turn."""
_DAMAGE = {
    Ending.INTERRUPTED: "the recording was interrupted before the call ended",
    Ending.SILENCE: "the sound stopped, and the call was never hung up",
    Ending.TOO_LONG: "the call went past the limit on its length",
}

Update = tuple[LiveCall, list[Exchange]]
"""The call's current state, and the exchanges that need a new warning."""


class MonitoredCall:
    def __init__(self, home: Path, lines: Lines, path: Path) -> None:
        self._home, self._path, self._journal = home, path, JournalReader(path)
        self._received = ReceivedCall(self._journal.new_records())
        if not (began := self._received.began):
            raise EOFError(path)
        self._checker: Checker = lines.checker_for(began.line) or lines.unnamed
        self._warnings = warnings.Warnings(path.with_suffix(warnings.SUFFIX))
        self._live = LiveRecognizer(self._checker.listener, self._received.samples)
        self._report, self._known_parties = Report(Call(SOURCE, ()), ()), 0
        at = datetime.fromtimestamp(began.at, UTC)
        self.view = LiveCall(path.stem, began.line, at, at, drill=began.drill)
        self._read()

    @property
    def has_ended(self) -> bool:
        return self._received.ending is not None

    def step(self, now: datetime | None = None) -> Update:
        """Judges the sound that has arrived since the last step."""
        self._read()
        now = now or clock.now()
        if self.has_ended or self.view.unrecognised or not self._received.streams:
            self.view = replace(self.view, as_of=now)
            return self.view, []
        settled = self._received.settled((now - self.view.began).total_seconds())
        until = min(settled, self._live.examined + MOST_AT_A_STEP)
        try:
            if self._live.advance(until):
                self._report = self._judged(Call(SOURCE, tuple(self._live.turns(self._received.lost())), until))
        except Exception as error:  # The recording goes on, and is judged again at its end.
            log.error("a call on the telephone cannot be followed: %s", describe(error))
            self.view = replace(self.view, unrecognised=True)
        as_of = now if until == settled else self.view.as_of
        self.view = replace(self.view, as_of=as_of, speaking=self._live.is_pending)
        return self._warn(warnings.due_while_live(self._report, self._live.silent_for), live=True)

    def judge_whole(self) -> Update:
        """Judges the finished call as a file would be judged, with the whole of each message available."""
        self._read()
        damage = _DAMAGE.get(self._received.ending or Ending.INTERRUPTED)
        call = Call(SOURCE, (), round(self._received.seconds, 2), damage=damage or "no sound arrived")
        if self._received.seconds:
            self._received.write_flac(self._audio)
        try:
            if self._received.peak() >= SILENT_PEAK:
                heard = self._checker.listener.hear(self._audio, lost=self._received.lost())
                call = replace(heard, source=SOURCE, damage=damage or heard.damage)
            self._report, failed = self._judged(call), False
        except Exception as error:  # Its audio is logged all the same.
            log.error("a call on the telephone was not recognised: %s", describe(error))
            self._report, failed = self._judged(replace(call, damage="it could not be recognised")), True
        self.view = replace(self.view, stage=Stage.CHECKING, speaking=False, unrecognised=failed)
        return self._warn(warnings.due_at_the_end(self._report), live=False)

    def log(self) -> LiveCall:
        """Logs the call once, however often it is tried. On LogbookError or OSError, the journal is kept."""
        view, key = self.view, f"{SOURCE}:{self.view.id}"
        with Logbook.open(self._home, create=True) as logbook, logbook.transaction():
            if not logbook.find(key):
                audio = (Clip(keep_audio(logbook, self._audio)),) if self._received.seconds else ()
                known = Circumstances(view.began, line=view.line, train=view.train, drill=view.drill, audio=audio)
                call = CallRecorder.using(logbook, self._checker).record(self._report, known, key=key)
                staff = staff_in(self._received.parties, everyone(logbook))
                if any(party.person for party in staff.values()):
                    assign(logbook, call, staff, None)
                logbook.append(SOURCE, {"call": call} | self._facts())
        self._audio.unlink(missing_ok=True)
        self._warnings.delete()
        self._path.unlink()
        self.view = replace(view, stage=Stage.LOGGED, as_of=clock.now())
        return self.view

    def _facts(self) -> dict[str, object]:
        return {
            "ended": self._received.ending or Ending.INTERRUPTED,
            "warnings": self._warnings.given,
            "packets": [stream.packets for stream in self._received.streams],
            "lost": [[[round(second, 3) for second in span] for span in own] for own in self._received.lost()],
        }

    @property
    def _audio(self) -> Path:
        return self._path.with_suffix(".flac")

    def _read(self) -> None:
        self._received.take(self._journal.new_records())
        if len(parties := self._received.parties) > self._known_parties:
            self._known_parties, self.view = len(parties), replace(self.view, train=train_of(parties))
            with suppress(LogbookError), Logbook.open(self._home) as logbook:
                dispatcher = staff_in(parties, everyone(logbook))[CallSide.DISPATCHER].person
                self.view = replace(self.view, dispatcher=dispatcher.id if dispatcher else None)

    def _judged(self, call: Call) -> Report:
        return on_train(self._checker.judge(call), self.view.train)

    def _warn(self, due: Iterable[int], *, live: bool) -> Update:
        exchanges, second = self._report.exchanges, (clock.now() - self.view.began).total_seconds()
        news = [exchanges[index] for index in due if self._warnings.give(index, exchanges[index], second, live=live)]
        warned, count = self._warnings.standing(self._report), len(self._warnings.given)
        self.view = replace(self.view, exchanges=exchanges, warned=warned, warnings=count)
        return self.view, news
