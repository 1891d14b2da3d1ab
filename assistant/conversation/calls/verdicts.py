"""Logs a talk's verdict and tells both parties; and ends a talk that runs out of time or is broken off."""

from dataclasses import replace

from assistant.conversation.calls import rtb_form
from assistant.conversation.calls.judging import circumstances, judge_talk, read_order
from assistant.conversation.core import wording
from assistant.conversation.core.desk import Desk
from assistant.conversation.core.memory import Talk
from assistant.conversation.core.messages import Button, RefusedError
from assistant.desk.intake.call_logging import decide, exchanges_of
from assistant.desk.live_calls import WRONG_TRAIN
from assistant.logbook import clock
from assistant.logbook.calls import LoggedExchange
from assistant.logbook.people import Person
from assistant.readback.report import Exchange, Report, Verdict
from phrasebook.formulas.model import Side

START_AGAIN = "Va ricominciata per intero (§2.7)."
_REPEAT = "Ripeti tutto, in un solo messaggio."


def judge(desk: Desk, talk: Talk) -> Report:
    return judge_talk(desk.checker, f"{desk.settings.front}:{talk.notes[0].id}", talk)


def log(desk: Desk, talk: Talk, report: Report) -> None:
    parties = talk.parties
    known = replace(
        circumstances(talk.began, talk.notes),
        train=parties.train,
        dispatcher=parties.dispatcher,
        driver=parties.driver,
        drill=desk.settings.practice,
    )
    if talk.call is None:
        talk.call = talk.version = desk.recorder.record(report, known)
    else:
        talk.version = desk.recorder.extend(talk.call, report, known)


def announce(desk: Desk, talk: Talk, report: Report) -> None:
    exchange, parties = report.exchanges[-1], talk.parties
    talk.verdict, talk.findings = exchange.verdict, [finding.rule for finding in exchange.findings]
    talk.moved, talk.reminded = clock.now(), False
    log(desk, talk, report)
    logged, receiver = _logged(desk, talk), parties.other(talk.sender)
    findings = [*exchange.findings, *logged.link.findings] if exchange.order_turns else []
    findings = [finding for finding in findings if finding.rule != "no-part-b"]  # It is only now due.
    findings += wording.damage(report)
    to_sender, to_receiver = _next_steps(desk, talk, exchange)
    subject = f"treno {parties.train}"
    desk.tell(receiver, wording.verdict(exchange, subject, findings, to_receiver))
    desk.tell(talk.sender, wording.verdict(exchange, subject, findings, to_sender), *_buttons(talk, exchange))
    if exchange.verdict == Verdict.COMPLETE:
        rtb_form.on_complete(desk, parties, logged)
    elif exchange.verdict != Verdict.UNCERTAIN and exchange.order_turns:
        desk.note_slip(talk.sender if _order_at_fault(desk, talk, exchange) else receiver, exchange.procedure)
    if exchange.order_turns:
        desk.memory.talks.put(parties.train, talk)
    else:
        desk.memory.talks.delete(parties.train)


def _logged(desk: Desk, talk: Talk) -> LoggedExchange:
    assert talk.call
    return exchanges_of(desk.logbook, talk.call)[-1]


def _order_at_fault(desk: Desk, talk: Talk, exchange: Exchange) -> bool:
    """Whether no readback could put it right."""
    reading = read_order(desk.checker, talk.notes, exchange)
    return bool(reading.missing(Side.ORDER)) or WRONG_TRAIN in talk.findings


def _next_steps(desk: Desk, talk: Talk, exchange: Exchange) -> tuple[str, str]:
    """For the sender, and for the receiver."""
    if not exchange.order_turns:
        return (f"È una ripetizione, ma non c'è una procedura aperta. {START_AGAIN}",) * 2
    if exchange.verdict == Verdict.COMPLETE:
        return ("Ripetizione conforme e registrata.",) * 2
    if "nulla-osta-refused" in talk.findings:
        return "Resta fermo.", "Registrato. Per chiudere la richiesta: /annulla."
    if exchange.verdict == Verdict.UNCERTAIN:
        return "Riascolta e decidi tu, oppure attendi una nuova ripetizione.", f"Non eseguire ancora. {_REPEAT}"
    if _order_at_fault(desk, talk, exchange):
        return "Ritrasmetti tutto da capo.", "Non eseguire. Attendi la nuova trasmissione."
    return "Non vale ancora: attendi una nuova ripetizione, o ritrasmetti.", f"Non eseguire. {_REPEAT}"


def _buttons(talk: Talk, exchange: Exchange) -> list[Button]:
    if exchange.verdict != Verdict.UNCERTAIN or not exchange.order_turns:
        return []
    return [
        Button("Ho ascoltato: è giusta", f"/conferma {talk.version}"),
        Button("Ho ascoltato: è sbagliata", f"/respingi {talk.version}"),
    ]


def confirm(desk: Desk, person: Person, version: str) -> None:
    talk, logged = _decide(desk, person, version, Verdict.COMPLETE)
    desk.memory.talks.delete(talk.parties.train)
    desk.tell_both(talk.parties, f"Confermato da {_decided(person, talk)}")
    rtb_form.on_complete(desk, talk.parties, logged)


def reject(desk: Desk, person: Person, version: str) -> None:
    talk, _ = _decide(desk, person, version, Verdict.MISMATCH)
    talk.verdict, talk.moved, talk.reminded = Verdict.MISMATCH, clock.now(), False
    desk.memory.talks.put(talk.parties.train, talk)
    desk.tell_both(talk.parties, f"Difforme ⛔ secondo {_decided(person, talk)}\nNon eseguire: va ripetuto tutto.")


def _decided(person: Person, talk: Talk) -> str:
    subject = f"{talk.procedure}, treno {talk.parties.train}"
    return f"{person.name} dopo l'ascolto: {subject}.\nLa decisione è registrata accanto all'esito automatico."


def _decide(desk: Desk, person: Person, version: str, verdict: Verdict) -> tuple[Talk, LoggedExchange]:
    talk = next((talk for talk in desk.memory.talks.values() if str(talk.version) == version), None)
    if not talk or talk.sender != person.id or talk.verdict != Verdict.UNCERTAIN:
        raise RefusedError("Non c'è nulla che tu debba decidere: il pulsante è superato.")
    if desk.memory.lanes.get(talk.parties.train):
        raise RefusedError("È arrivato un altro messaggio: attendi che lo verifichi.")
    logged = _logged(desk, talk)
    decide(desk.logbook, "confirmation", logged, verdict, person.id)
    return talk, logged


def close(desk: Desk, talk: Talk) -> Report | None:
    """Forgets a talk. An order that still awaits its readback is logged as it stands."""
    desk.memory.talks.delete(talk.parties.train)
    if not talk.is_open or talk.verdict:
        return None
    report = judge(desk, talk)
    log(desk, talk, report)
    return report if report.exchanges else None


def break_off(desk: Desk, talk: Talk, reason: str) -> None:
    close(desk, talk)
    if talk.is_open:
        subject = f"{talk.procedure}, treno {talk.parties.train}"
        desk.tell_both(talk.parties, f"Interrotta ⛔ {subject}: {reason}.\nLa procedura non vale. {START_AGAIN}")


def interrupt(desk: Desk, train: str, reason: str) -> bool:
    """Ends whatever is open or still being recognised on a train, and says whether anything was."""
    waiting, talk = desk.memory.lanes.get(train), desk.memory.talks.get(train)
    desk.memory.lanes.delete(train)
    if talk:
        break_off(desk, talk, reason)
    was_open = bool(talk and talk.is_open)
    if waiting and waiting[0].parties and not was_open:
        text = f"Interrotta ⛔ la chiamata del treno {train}: {reason}.\nGli ultimi messaggi non valgono. {START_AGAIN}"
        desk.tell_both(waiting[0].parties, text)
    return was_open or bool(waiting)


def due(desk: Desk) -> list[Talk]:
    """A note that is still being recognised may be the answer, so its talk waits."""
    now, waits = clock.now(), desk.settings.waits
    return [
        talk
        for talk in desk.memory.talks.values()
        if now - talk.moved >= (waits.reminder if talk.is_open and not talk.reminded else waits.unanswered)
        and not desk.memory.lanes.get(talk.parties.train)
    ]


def chase(desk: Desk, talk: Talk) -> None:
    parties, left = talk.parties, talk.moved + desk.settings.waits.unanswered - clock.now()
    subject = f"{talk.procedure}, treno {parties.train}"
    if talk.is_open and left.total_seconds() > 0:
        talk.reminded = True
        desk.memory.talks.put(parties.train, talk)
        desk.tell_both(
            parties, f"Promemoria ⏰ {subject}: attendo la ripetizione, ancora per {wording.duration(left)}."
        )
    elif report := close(desk, talk):
        why, advice = wording.damage(report), f"Nessuna ripetizione. {START_AGAIN}"
        desk.tell_both(parties, wording.verdict(report.exchanges[-1], f"treno {parties.train}", why, advice))
    elif talk.is_open and talk.verdict:
        desk.tell_both(parties, f"{talk.verdict.italian.capitalize()} ⏰ {subject}: tempo scaduto. {START_AGAIN}")
