"""Logs a talk's verdict and tells both parties; and takes the sender's decision on a doubtful one."""

from dataclasses import replace

from assistant.conversation.calls import held_orders, rtb_form
from assistant.conversation.calls.judging import circumstances, judge_notes, judge_talk, read_order
from assistant.conversation.core import timing, wording
from assistant.conversation.core.desk import Desk
from assistant.conversation.core.limits import LATE
from assistant.conversation.core.memory import Note, Parties, Talk
from assistant.conversation.core.messages import Button, RefusedError
from assistant.desk.alarms.cases import NOTICE, REPORT
from assistant.desk.intake.call_date import held_to_date
from assistant.desk.intake.call_logging import decide, exchanges_of
from assistant.desk.live_calls import WRONG_TRAIN
from assistant.logbook import clock
from assistant.logbook.queries.calls import Circumstances, LoggedExchange
from assistant.logbook.queries.people import Person
from assistant.readback.findings import ABOUT_THE_ORDER
from assistant.readback.report import Exchange, Report, Status, Verdict
from assistant.readback.talk.classification import RULES
from phrasebook.formulas.model import Side

MOVED_TOO_SOON = "movement-before-inspection"
START_AGAIN = "Va ricominciata per intero (§2.7)."
ORDERS_TRIED = 3
_REPEAT = "Ripeti tutto, in un solo messaggio."


def judge(desk: Desk, talk: Talk) -> Report:
    report = judge_talk(desk.on(talk.line).checker, f"{desk.settings.front}:{talk.notes[0].id}", talk)
    return held_to_date(report, Circumstances(talk.began, drill=desk.settings.practice))


def log(desk: Desk, talk: Talk, report: Report) -> None:
    desk, parties = desk.on(talk.line), talk.parties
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


def rules_broken(exchange: Exchange) -> list[str]:
    return [finding.rule for finding in exchange.findings if not finding.advisory]


def announce(desk: Desk, talk: Talk, report: Report) -> None:
    exchange, parties = report.exchanges[-1], talk.parties
    talk.verdict, talk.findings = exchange.verdict, rules_broken(exchange)
    talk.moved, talk.reminded = clock.now(), False
    log(desk, talk, report)
    if "nulla-osta-refused" in talk.findings:  # A refusal is an answer, and nobody's slip.
        desk.memory.talks.delete(parties.train)
        advice = "Il segnale non va superato. Per riprovare serve una nuova richiesta."
        desk.tell_both(parties, f"Nulla osta negato ⛔ {subject_of(talk)}.\n{advice}", talk.call)
        return
    logged, receiver = _logged(desk, talk) if _bears_on_an_alarm(desk, talk) else None, parties.other(talk.sender)
    findings = [*exchange.findings, *(logged.link.findings if logged else ())] if exchange.order_turns else []
    findings = [finding for finding in findings if finding.rule != "no-part-b"]  # It is only now due.
    findings += wording.damage(report)
    to_sender, to_receiver = _next_steps(desk, talk, exchange)
    logged_too_soon = any(one.rule == MOVED_TOO_SOON for one in findings)
    warning = held_orders.warning(desk, parties.train, exchange.procedure) if talk.is_settled else None
    for person, advice in ((receiver, to_receiver), (talk.sender, to_sender)):
        text = wording.verdict(exchange, f"treno {parties.train}", findings, advice, _lateness(talk))
        text = wording.with_warning(text, warning) if warning or logged_too_soon else text
        desk.tell_party(parties, person, text, *_buttons(desk, talk, exchange, person), call=talk.call)
    if exchange.verdict == Verdict.COMPLETE and logged:
        rtb_form.on_complete(desk, parties, logged)
    elif exchange.verdict not in (Verdict.COMPLETE, Verdict.UNCERTAIN) and exchange.order_turns:
        desk.note_slip(talk.sender if _order_at_fault(desk, talk, exchange) else receiver, exchange.procedure)
    if exchange.order_turns:
        desk.memory.talks.put(parties.train, talk)
    else:
        desk.memory.talks.delete(parties.train)


def _bears_on_an_alarm(desk: Desk, talk: Talk) -> bool:
    """Only then is it worth reading the call back from the logbook."""
    assert talk.call and talk.procedure
    is_form = not desk.procedure(talk.procedure).tags.isdisjoint((NOTICE, REPORT))
    return is_form or any(entry.kind == "link" for entry in desk.logbook.about(talk.call))


def _lateness(talk: Talk) -> str:
    note = talk.notes[-1]
    if not note.sent_at or timing.age(note) <= LATE:
        return ""
    when = timing.said_when(note.sent_at)
    return f"⚠️ Esito in ritardo: la ripetizione è stata inviata {when}. Sentitevi prima di agire."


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
    to_driver = talk.sender != talk.parties.driver
    hold, wait = ("Non eseguire", "Non vale ancora") if to_driver else ("Non vale", "Resta fermo")
    if _only_talk_is_in_doubt(exchange):
        return "La ripetizione è conforme. Vale ancora?", f"{hold} ancora. In verifica: attendi la risposta."
    check = _way_to_check(talk, "Riascolta", "Rileggi")
    if _repeating_cannot_help(desk, talk):
        decide = f"{check} e decidi tu, oppure ritrasmetti" if exchange.verdict == Verdict.UNCERTAIN else "Ritrasmetti"
        return f"{decide} tutto da capo (§2.7).", f"{hold}. Attendi la nuova trasmissione."
    if exchange.verdict == Verdict.UNCERTAIN:
        return f"{check} e decidi tu, oppure attendi una nuova ripetizione.", f"{hold} ancora. {_REPEAT}"
    if _order_at_fault(desk, talk, exchange):
        return "Ritrasmetti tutto da capo.", f"{hold}. Attendi la nuova trasmissione."
    return f"{wait}: attendi una nuova ripetizione, o ritrasmetti.", f"{hold}. {_REPEAT}"


def _repeating_cannot_help(desk: Desk, talk: Talk) -> bool:
    """Whether the call broke off, or the last readback is right and the fault lies in what was said before it."""
    *earlier, last = talk.notes
    if "interrupted" in talk.findings:
        return True
    orders = [note for note in earlier if note.sender == talk.sender] if earlier[1:] else []
    reports = (judge_notes(desk.checker, "", [order, last]) for order in orders[-ORDERS_TRIED:])
    return any(one.verdict == Verdict.COMPLETE for report in reports for one in report.exchanges)


def _only_talk_is_in_doubt(exchange: Exchange) -> bool:
    """Another readback would then change nothing."""
    rules, agreed = set(rules_broken(exchange)) - ABOUT_THE_ORDER, (Status.MATCH, Status.GIVEN)
    items_agree = all(item.status in agreed for item in exchange.items.values())
    return exchange.verdict == Verdict.UNCERTAIN and items_agree and bool(rules) and rules <= {*RULES.values()}


def _buttons(desk: Desk, talk: Talk, exchange: Exchange, person: int) -> list[Button]:
    if talk.is_settled and talk.call and may_withdraw(desk, talk.parties, exchange, person):
        return [withdraw_button(talk.call)]
    if exchange.verdict != Verdict.UNCERTAIN or not exchange.order_turns or person != talk.sender:
        return []
    if _only_talk_is_in_doubt(exchange):
        return [Button("Sì, vale ancora", f"/conferma {talk.version}"), Button("No, annulla", f"/ritira {talk.call}")]
    checked = f"Ho {_way_to_check(talk, 'ascoltato', 'letto')}"
    return [
        Button(f"{checked}: è giusta", f"/conferma {talk.version}"),
        Button(f"{checked}: è sbagliata", f"/respingi {talk.version}"),
    ]


def _way_to_check(talk: Talk, by_ear: str, by_eye: str) -> str:
    return by_ear if any(note.recording for note in talk.notes) else by_eye


def may_withdraw(desk: Desk, parties: Parties, exchange: Exchange, person: int) -> bool:
    """The sender may. So may a dispatcher who gave a nulla osta, and whoever has the line after them."""
    if person == parties.of(exchange.sender):
        return True
    from_the_desk = parties.of(exchange.sender) == parties.dispatcher or is_consent(desk, exchange)
    return from_the_desk and (person == parties.dispatcher or desk.is_held_by(person))


def is_consent(desk: Desk, exchange: Exchange) -> bool:
    procedure = desk.lines.procedures.get(exchange.procedure)
    return bool(procedure and procedure.refusable)


def withdraw_button(entry: int, subject: str = "l'ordine") -> Button:
    return Button(f"Annulla {subject}", f"/ritira {entry}")


def confirm(desk: Desk, person: Person, version: str) -> None:
    talk, logged = _decide(desk, person, version, Verdict.COMPLETE)
    talk.verdict, talk.moved, talk.notes = Verdict.COMPLETE, clock.now(), list(map(_vouched_for, talk.notes))
    desk.memory.talks.put(talk.parties.train, talk)
    text = f"Confermato ✅ da {_decided(person, talk)}"
    if warning := held_orders.warning(desk, talk.parties.train, logged.exchange.procedure):
        text = wording.with_warning(text, warning)
    for party in (talk.parties.driver, talk.parties.dispatcher):
        buttons = _buttons(desk, talk, logged.exchange, party)
        desk.tell_party(talk.parties, party, text, *buttons, call=talk.call)
    rtb_form.on_complete(desk, talk.parties, logged)


def _vouched_for(note: Note) -> Note:
    """Later talk is then weighed as it is after any complete readback."""
    words = tuple(word._replace(sure=True) for word in note.heard.words) if note.heard else ()
    return replace(note, heard=note.heard and replace(note.heard, words=words), damage=None)


def reject(desk: Desk, person: Person, version: str) -> None:
    talk, _ = _decide(desk, person, version, Verdict.MISMATCH)
    talk.verdict, talk.moved, talk.reminded = Verdict.MISMATCH, clock.now(), False
    desk.memory.talks.put(talk.parties.train, talk)
    text = f"Difforme ⛔ secondo {_decided(person, talk)}\nNon eseguire: va ripetuto tutto."
    desk.tell_both(talk.parties, text, talk.call)


def subject_of(talk: Talk) -> str:
    return wording.subject(talk.procedure or "", talk.parties.train)


def _decided(person: Person, talk: Talk) -> str:
    return f"{person.name}: {subject_of(talk)}.\nLa decisione è registrata accanto all'esito automatico."


def _decide(desk: Desk, person: Person, version: str, verdict: Verdict) -> tuple[Talk, LoggedExchange]:
    talk = next((talk for talk in desk.memory.talks.values() if str(talk.version) == version), None)
    if not talk or talk.sender != person.id or talk.verdict != Verdict.UNCERTAIN:
        raise RefusedError("Non c'è nulla che tu debba decidere: il pulsante è superato.")
    if desk.memory.lanes.get(talk.parties.train):
        raise RefusedError("È arrivato un altro messaggio: attendi che lo verifichi.")
    logged = _logged(desk, talk)
    decide(desk.logbook, "confirmation", logged, verdict, person.id)
    return talk, logged
