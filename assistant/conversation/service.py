"""The way in for a front. Each step is one transaction: a message, what it logs and its replies are stored together."""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import timedelta
from functools import partial
from time import monotonic

from assistant.conversation import commands, inbox
from assistant.conversation.calls import alerts, deliveries, endings, queries, roster
from assistant.conversation.calls.hearing import Hearing
from assistant.conversation.core import limits, timing, wording
from assistant.conversation.core.desk import DISPATCHERS, STAFF, Desk, Settings, Work
from assistant.conversation.core.memory import Note, Parties
from assistant.conversation.core.messages import Incoming, Outcome, RefusedError
from assistant.conversation.guidance import duties
from assistant.desk.alarms.broker_session import BrokerSession
from assistant.desk.alarms.event_logging import EventRecorder
from assistant.desk.checking import Checker
from assistant.desk.error_logging import describe
from assistant.logbook import clock
from assistant.logbook.errors import LogbookError
from assistant.logbook.people import Person, person_on_telegram
from assistant.logbook.store import Logbook
from assistant.trackside.events import Event, Transit
from assistant.trackside.live import Update
from assistant.trackside.source import CarriedOver, Caution, FeedSource, Link, Risk

log = logging.getLogger(__name__)

NO_LOGBOOK = f"Registro non disponibile ⛔ L'ultimo messaggio non vale. {wording.PAPER}"
FAILED = f"Errore interno ⛔ L'ultimo messaggio non vale. {wording.PAPER}"
FORGET_EVERY = timedelta(hours=1)
COMPLAIN_EVERY = timedelta(minutes=5)
RISKS = {
    Risk.SESSION_LOST: "⚠️ Il server degli impianti RTB ha perso i dati che teneva per Inteso: degli allarmi potrebbero"
    " mancare. Controlla al posto di controllo, e avvisa chi gestisce Inteso.",
    Risk.QOS_0: "⚠️ I dati degli impianti RTB viaggiano senza garanzia di consegna (QoS 0): un allarme può andare perso."
    " Avvisa chi gestisce Inteso.",
}


class Conversation:
    """It belongs to the thread that opened the logbook. Each step returns the work that is then the front's."""

    def __init__(self, logbook: Logbook, checker: Checker, settings: Settings) -> None:
        logbook.wait_at_most(limits.LOCK_WAIT_SECONDS)
        self._desk = Desk(logbook, checker, settings)
        self._events = EventRecorder(logbook, checker.line)
        self._rates = limits.Rates()
        self._on_paper: set[str] = set()
        """The lanes whose parties were sent to paper forms, and whose talks must not go on."""
        self._forget_at = self._complain_at = self._note_in_touch_at = clock.now()
        self._session: BrokerSession | None = None

    def resume(self) -> Work:
        """What was left undone when the front last stopped."""
        return Work(self._desk.memory.outbox.values(), self._desk.memory.unheard.values())

    def receive(self, messages: Sequence[Incoming]) -> Work:
        """Once this returns, the messages may be acknowledged: each is stored, or its sender is told that it is not."""
        try:
            self._commit(partial(self._receive, message) for message in messages)
        except LogbookError as error:
            log.error("%s", error)
            for message in messages:
                self._send_to_paper(message, NO_LOGBOOK)
        return self._work()

    def heard(self, note: Note, hearing: Hearing) -> Work:
        try:
            self._commit([partial(inbox.heard, self._desk, note.id, hearing)])
        except Exception as error:
            log.error("a voice note was not logged: %s", describe(error))
            self._on_paper.add(note.lane)
            with suppress(LogbookError):
                for person in (note.parties.driver, note.parties.dispatcher) if note.parties else (note.sender,):
                    self._desk.tell(person, NO_LOGBOOK if isinstance(error, LogbookError) else FAILED, stored=False)
        return self._work()

    def take_event(self, event: Event) -> Work:
        """Raises LogbookError if the event is not stored: see `warn_of`."""

        def take() -> None:
            for logged, raised in self._events.take([event]):
                duties.tell_duties(self._desk, logged, raised)

        self._commit([take])
        return self._work()

    def warn_of(self, event: Event) -> Work:
        """Tells the dispatcher that the feed is held up at an event that cannot be stored."""
        alarm = ""
        if isinstance(event, Transit) and event.in_alarm:
            alarm = f"🚨 Allarme di {event.detector} per il treno {event.train}. "
        return self._alert(f"{alarm}Registro non disponibile: gli allarmi RTB non arrivano più qui. {wording.PAPER}")

    def follow(self, feed: FeedSource) -> FeedSource:
        """The feed as this installation must ask for it."""
        self._session = BrokerSession(self._desk.logbook, feed)
        return self._session.feed

    def feed_noted(self, update: Update) -> Work:
        """Takes word of the link to the broker. Raises LogbookError if it is not stored."""

        def note() -> None:
            if self._session:
                self._session.note(update)
            if isinstance(update, Caution) and update.risk in RISKS:
                alerts.alert(self._desk, RISKS[update.risk])

        if isinstance(update, Caution | CarriedOver | Link):
            self._commit([note])
        return self._work()

    def cut_off(self, still: bool) -> Work:
        """Telegram takes replies, but gives its messages to someone else."""
        cut = "⚠️ Non ricevo più i messaggi: usa il telefono di servizio, e avvisa chi gestisce Inteso."
        return self._alert(cut if still else "Ricevo di nuovo i messaggi.")

    def feed_changed(self, working: bool) -> Work:
        down = "⚠️ Dagli impianti RTB non arriva nulla: gli allarmi potrebbero non comparire qui."
        return self._alert("Gli impianti RTB trasmettono di nuovo." if working else down)

    def feed_unreadable(self) -> Work:
        """Said once in a while, however many lines are bad."""
        if clock.now() < self._complain_at:
            return Work()
        self._complain_at = clock.now() + COMPLAIN_EVERY
        return self._alert("⚠️ Un dato degli impianti RTB è illeggibile, e poteva essere un allarme: controlla.")

    def _alert(self, text: str) -> Work:
        """Word of the feed itself. It is not stored, since after a restart it would be stale."""
        with suppress(LogbookError):
            for dispatcher in alerts.on_watch(self._desk):
                self._desk.tell(dispatcher.id, text, stored=False)
        return self._work()

    def tick(self) -> Work:
        """Reminds, and gives up. Call it only when no message is waiting, since one may be the answer."""
        steps: list[Callable[[], None]] = [partial(self._chase, talk.parties) for talk in endings.due(self._desk)]
        steps += [partial(alerts.raise_again, self._desk, waiting) for waiting in alerts.due(self._desk)]
        steps += [partial(queries.remind, self._desk, query) for query in queries.due(self._desk)]
        if clock.now() >= self._note_in_touch_at:
            self._note_in_touch_at = clock.now() + limits.SKEW / 2
            steps.append(partial(timing.note_in_touch, self._desk))
        if clock.now() >= self._forget_at:
            self._forget_at = clock.now() + FORGET_EVERY
            steps.append(self._forget)
        if steps:
            self._commit(steps)
        return self._work()

    def settle(self, outcomes: Sequence[Outcome]) -> Work:
        """Takes replies out of the outbox, and deals with those that did not arrive."""
        stamped = [partial(timing.compare_clocks, self._desk, one) for one in outcomes if one.stamped][-1:]
        self._commit([*stamped, *(partial(deliveries.settle, self._desk, outcome) for outcome in outcomes)])
        return self._work()

    def _work(self) -> Work:
        work, self._desk.work = self._desk.work, Work()
        return work

    def _commit(self, steps: Iterable[Callable[[], None]]) -> None:
        closed: set[str] = set()
        try:
            with self._desk.logbook.transaction():
                for step in steps:
                    while self._on_paper:
                        closed.add(lane := self._on_paper.pop())
                        endings.interrupt(self._desk, lane, "la registrazione è mancata")
                    step()
        except BaseException:
            self._on_paper |= closed
            self._work()
            raise

    def _receive(self, message: Incoming) -> None:
        desk = self._desk
        if desk.memory.seen.get(message.key):
            return
        person = person_on_telegram(desk.logbook, message.account)
        excess = self._rates.count(message.account, monotonic()) - _allowance(person)
        if excess > 1 and not person:
            return  # A flood must not fill the disk.
        desk.memory.seen.put(message.key, clock.now())
        if excess <= 0:
            self._handle(person, message)
        elif excess == 1:
            desk.answer(message.account, "Troppi messaggi: questo non è inoltrato, né i prossimi, per un minuto.")

    def _handle(self, person: Person | None, message: Incoming) -> None:
        desk = self._desk
        before = Work(list(desk.work.replies), list(desk.work.to_hear))
        try:
            with desk.logbook.transaction():
                commands.handle(desk, person, message)
        except RefusedError as refusal:
            desk.work = before
            desk.answer(message.account, refusal.text, *refusal.buttons)
        except LogbookError:
            raise
        except Exception as error:  # One message must not stop every train's.
            log.error("a message was not handled: %s", describe(error))
            desk.work = before
            self._send_to_paper(message, FAILED)

    def _send_to_paper(self, message: Incoming, text: str) -> None:
        desk = self._desk
        desk.answer(message.account, text, stored=False)
        with suppress(LogbookError, RefusedError):
            person = person_on_telegram(desk.logbook, message.account)
            if person and person.role in STAFF and not desk.memory.drills.get(person.id):
                parties = roster.parties_of(desk, person)
                self._on_paper.add(parties.train)
                desk.tell(parties.other(person.id), f"Treno {parties.train}. {text}", stored=False)

    def _chase(self, parties: Parties) -> None:
        if talk := self._desk.memory.talks.get(parties.train):
            endings.chase(self._desk, talk)

    def _forget(self) -> None:
        for shelf in (self._desk.memory.seen, self._desk.memory.arrivals):
            for key, at in shelf.items():
                if clock.now() - at > limits.REPEATS_REMEMBERED:
                    shelf.delete(key)


def _allowance(person: Person | None) -> int:
    if not person:
        return limits.MAX_RATE_OF_STRANGERS
    return limits.MAX_RATE_OF_DISPATCHERS if person.role in DISPATCHERS else limits.MAX_RATE
