"""The entry point for a front end, such as the Telegram bot.

Each step is one transaction, so a message, its log entries and its replies are stored together.
"""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from time import monotonic

from assistant.conversation import commands, incoming_message_queue
from assistant.conversation.calls import (
    alarm_acknowledgement,
    delivery_results,
    order_still_valid_question,
    service_outage_notices,
    telephone_warnings,
    timeouts_and_interruptions,
    train_roster,
)
from assistant.conversation.calls.voice_note_transcription import RecognitionResult
from assistant.conversation.core import limits, message_timing, verdict_wording
from assistant.conversation.core.context import DISPATCHERS, LINE, STAFF, Context, PendingWork, Settings
from assistant.conversation.core.messages import Incoming, Outcome, RefusedError
from assistant.conversation.core.persistent_state import Note, Parties
from assistant.conversation.guidance import alarm_duties
from assistant.desk.alarms.broker_session import BrokerSession
from assistant.desk.error_logging import describe
from assistant.desk.health import Component
from assistant.desk.intake.line_checkers import Lines
from assistant.desk.telephone.active_calls import LiveCall
from assistant.logbook import clock
from assistant.logbook.errors import LogbookError
from assistant.logbook.queries.people import Person, person_on_telegram
from assistant.logbook.store import Logbook
from assistant.readback.report import Exchange
from assistant.trackside.events import Event, Transit
from assistant.trackside.feed_source import ConnectionStatus, DeliveryWarning, FeedSource, OldSessionsDrained, Risk
from assistant.trackside.live_feed import Update

log = logging.getLogger(__name__)

NO_LOGBOOK = f"Registro non disponibile ⛔ L'ultimo messaggio non vale. {verdict_wording.PAPER}"
FAILED = f"Errore interno ⛔ L'ultimo messaggio non vale. {verdict_wording.PAPER}"
FORGET_EVERY = timedelta(hours=1)
COMPLAIN_EVERY = timedelta(minutes=5)
RISKS = {
    Risk.SESSION_LOST: "⚠️ Il server degli impianti RTB ha perso i dati che teneva per Inteso: degli allarmi potrebbero"
    " mancare. Controlla al posto di controllo, e avvisa chi gestisce Inteso.",
    Risk.QOS_0: "⚠️ I dati degli impianti RTB viaggiano senza garanzia di consegna (QoS 0): un allarme può andare perso."
    " Avvisa chi gestisce Inteso.",
}


class Conversation:
    """Use it only on the thread that opened the logbook. Each step returns the work that the front end must do next."""

    def __init__(self, logbook: Logbook, lines: Lines, settings: Settings) -> None:
        logbook.wait_at_most(limits.LOCK_WAIT_SECONDS)
        self._ctx = Context(logbook, lines, settings)
        self._rates = limits.RateCounter()
        self._on_paper: set[str] = set()
        """The queues whose parties were told to use paper forms. Their dialogues must be interrupted."""
        self._forget_at = self._note_in_touch_at = clock.now()
        self._complain_at: dict[str | None, datetime] = {}
        self._sessions: dict[str | None, BrokerSession] = {}

    def resume(self) -> PendingWork:
        """Returns the work that was still pending when the front end last stopped."""
        ctx = self._ctx
        forgotten = [] if ctx.settings.practice else alarm_duties.forgotten_alarms(ctx)
        steps: list[Callable[[], None]] = [partial(alarm_duties.raise_forgotten, ctx, case) for case in forgotten]
        if ctx.has_several_lines and ctx.memory.holder.get(LINE):
            steps.insert(0, self._keep_the_first_line)
        if steps:
            self._commit(steps)
            ctx.work.take()  # It is in the outbox too.
        return PendingWork(ctx.memory.outbox.values(), ctx.memory.unheard.values())

    def _keep_the_first_line(self) -> None:
        """Migrates the state of a bot that served one line: its dispatcher keeps the first of the lines."""
        holders = self._ctx.memory.holder
        if holder := holders.get(LINE):
            holders.put(self._ctx.on(self._ctx.lines.names[0]).holder_key, holder)
        holders.delete(LINE)

    def receive(self, messages: Sequence[Incoming]) -> PendingWork:
        """Handles messages.

        Afterwards they may be acknowledged: each is stored, or its sender is told that it is not.
        """
        try:
            self._commit(partial(self._receive, message) for message in messages)
        except LogbookError as error:
            log.error("%s", error)
            for message in messages:
                self._send_to_paper(message, NO_LOGBOOK)
        return self._work()

    def heard(self, note: Note, recognition: RecognitionResult) -> PendingWork:
        try:
            self._commit([partial(incoming_message_queue.heard, self._ctx, note.id, recognition)])
        except Exception as error:
            log.error("a voice note was not logged: %s", describe(error))
            self._on_paper.add(note.queue_key)
            with suppress(LogbookError):
                for person in (note.parties.driver, note.parties.dispatcher) if note.parties else (note.sender,):
                    self._ctx.tell(person, NO_LOGBOOK if isinstance(error, LogbookError) else FAILED, stored=False)
        return self._work()

    def take_event(self, event: Event, line: str | None = None) -> PendingWork:
        """Logs a feed event and announces its duties. Raises LogbookError if it is not stored: see `warn_of`."""
        ctx = self._ctx.on(line)

        def take() -> None:
            for logged, raised in ctx.events.take([event]):
                alarm_duties.tell_duties(ctx, logged, raised)

        self._commit([take])
        return self._work()

    def warn_of(self, event: Event, line: str | None = None) -> PendingWork:
        """Tells the dispatcher that the feed is held up at an event that cannot be stored."""
        alarm = ""
        if isinstance(event, Transit) and event.in_alarm:
            alarm = f"🚨 Allarme di {event.detector} per il treno {event.train}. "
        text = f"{alarm}Registro non disponibile: gli allarmi RTB non arrivano più qui. {verdict_wording.PAPER}"
        return self._alert(text, line)

    def follow(self, feed: FeedSource, line: str | None = None) -> FeedSource:
        """Returns the feed with this installation's broker session filled in."""
        session = self._sessions[line] = BrokerSession(self._ctx.logbook, feed)
        return session.feed

    def feed_noted(self, update: Update, line: str | None = None) -> PendingWork:
        """Handles an update about the connection to the broker. Raises LogbookError if it is not stored."""

        def note() -> None:
            is_news = self._sessions[line].note(update) if line in self._sessions else True
            if isinstance(update, DeliveryWarning) and is_news and (text := _caution(update)):
                alarm_acknowledgement.alert(self._ctx.on(line), text)

        if isinstance(update, DeliveryWarning | OldSessionsDrained | ConnectionStatus):
            self._commit([note])
        return self._work()

    def part_changed(self, part: Component) -> PendingWork:
        with suppress(LogbookError):
            service_outage_notices.announce(self._ctx, part)
        return self._work()

    def warn_of_readback(self, call: LiveCall, exchange: Exchange) -> PendingWork:
        with suppress(LogbookError):
            telephone_warnings.warn(self._ctx.on(call.line), call, exchange)
        return self._work()

    def feed_unreadable(self, line: str | None = None) -> PendingWork:
        """Warns that the feed has an unreadable record. It does so at most once in `COMPLAIN_EVERY`."""
        if clock.now() < self._complain_at.get(line, clock.now() - COMPLAIN_EVERY):
            return PendingWork()
        self._complain_at[line] = clock.now() + COMPLAIN_EVERY
        text = "⚠️ Un dato degli impianti RTB è illeggibile, in tutto o in parte, e poteva essere un allarme: controlla."
        return self._alert(text, line)

    def _alert(self, text: str, line: str | None) -> PendingWork:
        """Warns dispatchers about the feed itself.

        The message is not stored, since it would be stale after a restart.
        """
        ctx = self._ctx.on(line)
        with suppress(LogbookError):
            for dispatcher in alarm_acknowledgement.on_watch(ctx):
                ctx.tell(dispatcher.id, alarm_acknowledgement.with_line(ctx, text), stored=False)
        return self._work()

    def tick(self, caught_up: bool = True) -> PendingWork:
        """Sends the reminders and applies the timeouts that are due.

        Nothing times out unless `caught_up`, since a message that is still at Telegram may be the readback.
        """
        dialogues = timeouts_and_interruptions.due(self._ctx)
        steps: list[Callable[[], None]] = [
            partial(self._remind_or_give_up, dialogue.parties, caught_up) for dialogue in dialogues
        ]
        steps += [
            partial(alarm_acknowledgement.raise_again, self._ctx, waiting)
            for waiting in alarm_acknowledgement.due(self._ctx)
        ]
        steps += [
            partial(order_still_valid_question.remind, self._ctx, recheck)
            for recheck in order_still_valid_question.due(self._ctx)
        ]
        if caught_up and clock.now() >= self._note_in_touch_at:
            self._note_in_touch_at = clock.now() + limits.SKEW / 2
            steps.append(partial(message_timing.note_in_touch, self._ctx))
        if clock.now() >= self._forget_at:
            self._forget_at = clock.now() + FORGET_EVERY
            steps.append(self._forget)
        if steps:
            self._commit(steps)
        return self._work()

    def settle(self, outcomes: Sequence[Outcome]) -> PendingWork:
        """Takes replies out of the outbox, and deals with those that did not arrive."""
        stamped = [partial(message_timing.compare_clocks, self._ctx, one) for one in outcomes if one.stamped][-1:]
        self._commit([*stamped, *(partial(delivery_results.settle, self._ctx, outcome) for outcome in outcomes)])
        return self._work()

    def _work(self) -> PendingWork:
        return self._ctx.work.take()

    def _commit(self, steps: Iterable[Callable[[], None]]) -> None:
        closed: set[str] = set()
        try:
            with self._ctx.logbook.transaction():
                for step in steps:
                    while self._on_paper:
                        closed.add(queue_key := self._on_paper.pop())
                        timeouts_and_interruptions.interrupt(self._ctx, queue_key, "la registrazione è mancata")
                    step()
        except BaseException:
            self._on_paper |= closed
            self._work()
            raise

    def _receive(self, message: Incoming) -> None:
        ctx = self._ctx
        if ctx.memory.seen.get(message.key):
            return
        person = person_on_telegram(ctx.logbook, message.account)
        excess = self._rates.count(message.account, monotonic()) - _allowance(person)
        if excess > 1 and not person:
            return  # A flood must not fill the disk.
        ctx.memory.seen.put(message.key, clock.now())
        if excess <= 0:
            self._handle(person, message)
        elif excess == 1:
            ctx.answer(message.account, "Troppi messaggi: questo non è inoltrato, né i prossimi, per un minuto.")

    def _handle(self, person: Person | None, message: Incoming) -> None:
        ctx = self._ctx
        before = ctx.work.size
        try:
            with ctx.logbook.transaction():
                commands.handle(ctx, person, message)
        except RefusedError as refusal:
            ctx.work.take(before)
            ctx.answer(message.account, refusal.text, *refusal.buttons)
        except LogbookError:
            raise
        except Exception as error:  # One message must not stop every train's.
            log.error("a message was not handled: %s", describe(error))
            ctx.work.take(before)
            self._send_to_paper(message, FAILED)

    def _send_to_paper(self, message: Incoming, text: str) -> None:
        ctx = self._ctx
        ctx.answer(message.account, text, stored=False)
        with suppress(LogbookError, RefusedError):
            person = person_on_telegram(ctx.logbook, message.account)
            if person and person.role in STAFF and not ctx.memory.drills.get(person.id):
                parties = train_roster.parties_of(ctx, person)
                self._on_paper.add(parties.train)
                ctx.tell(parties.other(person.id), f"Treno {parties.train}. {text}", stored=False)

    def _remind_or_give_up(self, parties: Parties, may_give_up: bool) -> None:
        if dialogue := self._ctx.memory.dialogues.get(parties.train):
            timeouts_and_interruptions.remind_or_give_up(self._ctx, dialogue, may_give_up=may_give_up)

    def _forget(self) -> None:
        for store in (self._ctx.memory.seen, self._ctx.memory.arrivals):
            for key, at in store.items():
                if clock.now() - at > limits.REPEATS_REMEMBERED:
                    store.delete(key)


def _caution(caution: DeliveryWarning) -> str | None:
    if isinstance(old := caution.event, Transit) and old.in_alarm:
        return (
            f"⚠️ Il server degli impianti RTB conserva un vecchio allarme di {old.detector} per il treno {old.train},"
            f" dato {message_timing.said_when(old.at)}. Non è nuovo, e non l'ho mai ricevuto:"
            " controlla che sia stato trattato."
        )
    return RISKS.get(caution.risk)


def _allowance(person: Person | None) -> int:
    if not person:
        return limits.MAX_RATE_OF_STRANGERS
    return limits.MAX_RATE_OF_DISPATCHERS if person.role in DISPATCHERS else limits.MAX_RATE
