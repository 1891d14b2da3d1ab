"""Logs a dialogue's verdict, announces it to both parties, and takes the sender's decision on an uncertain one."""

from dataclasses import replace

from assistant.conversation.calls import inspection_owed_warning, rtb_form
from assistant.conversation.calls.dialogue_judging import circumstances, judge_dialogue, judge_notes, read_order
from assistant.conversation.core import message_timing, verdict_wording
from assistant.conversation.core.context import Context
from assistant.conversation.core.limits import LATE
from assistant.conversation.core.messages import Button, RefusedError
from assistant.conversation.core.persistent_state import Dialogue, Note, Parties
from assistant.desk.alarms.alarm_case_loading import NOTICE, REPORT
from assistant.desk.chat_call_judging import WRONG_TRAIN
from assistant.desk.intake.call_logging import decide, exchanges_of
from assistant.desk.intake.spoken_date_check import with_date_check
from assistant.logbook import clock
from assistant.logbook.queries.call_data_classes import Circumstances, LoggedExchange
from assistant.logbook.queries.people import Person
from assistant.readback.report import Exchange, Report, Status, Verdict
from assistant.readback.rule_findings import ABOUT_THE_ORDER
from assistant.readback.talk.classification import RULES
from phrasebook.formulas.model import Side

MOVED_TOO_SOON = "movement-before-inspection"
START_AGAIN = "Va ricominciata per intero (§2.7)."
ORDERS_TRIED = 3
_REPEAT = "Ripeti tutto, in un solo messaggio."


def judge(ctx: Context, dialogue: Dialogue) -> Report:
    report = judge_dialogue(ctx.on(dialogue.line).checker, f"{ctx.settings.front}:{dialogue.notes[0].id}", dialogue)
    return with_date_check(report, Circumstances(dialogue.began, drill=ctx.settings.practice))


def log(ctx: Context, dialogue: Dialogue, report: Report) -> None:
    ctx, parties = ctx.on(dialogue.line), dialogue.parties
    known = replace(
        circumstances(dialogue.began, dialogue.notes),
        train=parties.train,
        dispatcher=parties.dispatcher,
        driver=parties.driver,
        drill=ctx.settings.practice,
    )
    if dialogue.call is None:
        dialogue.call = dialogue.version = ctx.recorder.record(report, known)
    else:
        dialogue.version = ctx.recorder.extend(dialogue.call, report, known)


def rules_broken(exchange: Exchange) -> list[str]:
    return [finding.rule for finding in exchange.findings if not finding.advisory]


def announce(ctx: Context, dialogue: Dialogue, report: Report) -> None:
    exchange, parties = report.exchanges[-1], dialogue.parties
    dialogue.verdict, dialogue.findings = exchange.verdict, rules_broken(exchange)
    dialogue.moved, dialogue.reminded = clock.now(), False
    log(ctx, dialogue, report)
    if "nulla-osta-refused" in dialogue.findings:  # A refusal is an answer, and nobody's slip.
        ctx.memory.dialogues.delete(parties.train)
        advice = "Il segnale non va superato. Per riprovare serve una nuova richiesta."
        ctx.tell_both(parties, f"Nulla osta negato ⛔ {subject_of(dialogue)}.\n{advice}", dialogue.call)
        return
    logged, receiver = (
        _logged(ctx, dialogue) if _bears_on_an_alarm(ctx, dialogue) else None,
        parties.other(dialogue.sender),
    )
    findings = [*exchange.findings, *(logged.link.findings if logged else ())] if exchange.order_turns else []
    findings = [finding for finding in findings if finding.rule != "no-part-b"]  # It is only now due.
    findings += verdict_wording.damage(report)
    to_sender, to_receiver = _next_steps(ctx, dialogue, exchange)
    logged_too_soon = any(one.rule == MOVED_TOO_SOON for one in findings)
    warning = inspection_owed_warning.warning(ctx, parties.train, exchange.procedure) if dialogue.is_settled else None
    for person, advice in ((receiver, to_receiver), (dialogue.sender, to_sender)):
        text = verdict_wording.verdict(exchange, f"treno {parties.train}", findings, advice, _lateness(dialogue))
        text = verdict_wording.with_warning(text, warning) if warning or logged_too_soon else text
        ctx.tell_party(parties, person, text, *_buttons(ctx, dialogue, exchange, person), call=dialogue.call)
    if exchange.verdict == Verdict.COMPLETE and logged:
        rtb_form.on_complete(ctx, parties, logged)
    elif exchange.verdict not in (Verdict.COMPLETE, Verdict.UNCERTAIN) and exchange.order_turns:
        ctx.count_mistake(dialogue.sender if _order_at_fault(ctx, dialogue, exchange) else receiver, exchange.procedure)
    if exchange.order_turns:
        ctx.memory.dialogues.put(parties.train, dialogue)
    else:
        ctx.memory.dialogues.delete(parties.train)


def _bears_on_an_alarm(ctx: Context, dialogue: Dialogue) -> bool:
    """Returns whether the call concerns an alarm. Only then is it worth loading the call from the logbook."""
    assert dialogue.call and dialogue.procedure
    is_form = not ctx.procedure(dialogue.procedure).tags.isdisjoint((NOTICE, REPORT))
    return is_form or any(entry.kind == "link" for entry in ctx.logbook.about(dialogue.call))


def _lateness(dialogue: Dialogue) -> str:
    note = dialogue.notes[-1]
    if not note.sent_at or message_timing.age(note) <= LATE:
        return ""
    when = message_timing.said_when(note.sent_at)
    return f"⚠️ Esito in ritardo: la ripetizione è stata inviata {when}. Sentitevi prima di agire."


def _logged(ctx: Context, dialogue: Dialogue) -> LoggedExchange:
    assert dialogue.call
    return exchanges_of(ctx.logbook, dialogue.call)[-1]


def _order_at_fault(ctx: Context, dialogue: Dialogue, exchange: Exchange) -> bool:
    """Returns whether the fault is in the order itself, so that no readback could correct it."""
    reading = read_order(ctx.checker, dialogue.notes, exchange)
    return bool(reading.missing(Side.ORDER)) or WRONG_TRAIN in dialogue.findings


def _next_steps(ctx: Context, dialogue: Dialogue, exchange: Exchange) -> tuple[str, str]:
    """Returns what to do next: one instruction for the sender, and one for the receiver."""
    if not exchange.order_turns:
        return (f"È una ripetizione, ma non c'è una procedura aperta. {START_AGAIN}",) * 2
    if exchange.verdict == Verdict.COMPLETE:
        return ("Ripetizione conforme e registrata.",) * 2
    to_driver = dialogue.sender != dialogue.parties.driver
    hold, wait = ("Non eseguire", "Non vale ancora") if to_driver else ("Non vale", "Resta fermo")
    if _only_talk_is_in_doubt(exchange):
        return "La ripetizione è conforme. Vale ancora?", f"{hold} ancora. In verifica: attendi la risposta."
    check = _way_to_check(dialogue, "Riascolta", "Rileggi")
    if _repeating_cannot_help(ctx, dialogue):
        decide = f"{check} e decidi tu, oppure ritrasmetti" if exchange.verdict == Verdict.UNCERTAIN else "Ritrasmetti"
        return f"{decide} tutto da capo (§2.7).", f"{hold}. Attendi la nuova trasmissione."
    if exchange.verdict == Verdict.UNCERTAIN:
        return f"{check} e decidi tu, oppure attendi una nuova ripetizione.", f"{hold} ancora. {_REPEAT}"
    if _order_at_fault(ctx, dialogue, exchange):
        return "Ritrasmetti tutto da capo.", f"{hold}. Attendi la nuova trasmissione."
    return f"{wait}: attendi una nuova ripetizione, o ritrasmetti.", f"{hold}. {_REPEAT}"


def _repeating_cannot_help(ctx: Context, dialogue: Dialogue) -> bool:
    """Returns whether the call broke off, or the last readback is right and the fault is in an earlier message."""
    *earlier, last = dialogue.notes
    if "interrupted" in dialogue.findings:
        return True
    orders = [note for note in earlier if note.sender == dialogue.sender] if earlier[1:] else []
    reports = (judge_notes(ctx.checker, "", [order, last]) for order in orders[-ORDERS_TRIED:])
    return any(one.verdict == Verdict.COMPLETE for report in reports for one in report.exchanges)


def _only_talk_is_in_doubt(exchange: Exchange) -> bool:
    """Returns whether free talk is the only cause of an uncertain verdict. Another readback would not help then."""
    rules, agreed = set(rules_broken(exchange)) - ABOUT_THE_ORDER, (Status.MATCH, Status.GIVEN)
    items_agree = all(item.status in agreed for item in exchange.items.values())
    return exchange.verdict == Verdict.UNCERTAIN and items_agree and bool(rules) and rules <= {*RULES.values()}


def _buttons(ctx: Context, dialogue: Dialogue, exchange: Exchange, person: int) -> list[Button]:
    if dialogue.is_settled and dialogue.call and may_withdraw(ctx, dialogue.parties, exchange, person):
        return [withdraw_button(dialogue.call)]
    if exchange.verdict != Verdict.UNCERTAIN or not exchange.order_turns or person != dialogue.sender:
        return []
    if _only_talk_is_in_doubt(exchange):
        return [
            Button("Sì, vale ancora", f"/conferma {dialogue.version}"),
            Button("No, annulla", f"/ritira {dialogue.call}"),
        ]
    checked = f"Ho {_way_to_check(dialogue, 'ascoltato', 'letto')}"
    return [
        Button(f"{checked}: è giusta", f"/conferma {dialogue.version}"),
        Button(f"{checked}: è sbagliata", f"/respingi {dialogue.version}"),
    ]


def _way_to_check(dialogue: Dialogue, by_ear: str, by_eye: str) -> str:
    return by_ear if any(note.recording for note in dialogue.notes) else by_eye


def may_withdraw(ctx: Context, parties: Parties, exchange: Exchange, person: int) -> bool:
    """Returns whether the person may withdraw the order.

    Its sender may. So may the dispatcher who gave a nulla osta, and a dispatcher who has since taken over the line.
    """
    if person == parties.of(exchange.sender):
        return True
    from_dispatcher = parties.of(exchange.sender) == parties.dispatcher or is_consent(ctx, exchange)
    return from_dispatcher and (person == parties.dispatcher or ctx.is_held_by(person))


def is_consent(ctx: Context, exchange: Exchange) -> bool:
    procedure = ctx.lines.procedures.get(exchange.procedure)
    return bool(procedure and procedure.refusable)


def withdraw_button(entry: int, subject: str = "l'ordine") -> Button:
    return Button(f"Annulla {subject}", f"/ritira {entry}")


def confirm(ctx: Context, person: Person, version: str) -> None:
    dialogue, logged = _decide(ctx, person, version, Verdict.COMPLETE)
    dialogue.verdict, dialogue.moved, dialogue.notes = (
        Verdict.COMPLETE,
        clock.now(),
        list(map(_vouched_for, dialogue.notes)),
    )
    ctx.memory.dialogues.put(dialogue.parties.train, dialogue)
    text = f"Confermato ✅ da {_decided(person, dialogue)}"
    if warning := inspection_owed_warning.warning(ctx, dialogue.parties.train, logged.exchange.procedure):
        text = verdict_wording.with_warning(text, warning)
    for party in (dialogue.parties.driver, dialogue.parties.dispatcher):
        buttons = _buttons(ctx, dialogue, logged.exchange, party)
        ctx.tell_party(dialogue.parties, party, text, *buttons, call=dialogue.call)
    rtb_form.on_complete(ctx, dialogue.parties, logged)


def _vouched_for(note: Note) -> Note:
    """Marks every word as sure, so that later talk is treated as it is after any complete readback."""
    words = tuple(word._replace(sure=True) for word in note.heard.words) if note.heard else ()
    return replace(note, heard=note.heard and replace(note.heard, words=words), damage=None)


def reject(ctx: Context, person: Person, version: str) -> None:
    dialogue, _ = _decide(ctx, person, version, Verdict.MISMATCH)
    dialogue.verdict, dialogue.moved, dialogue.reminded = Verdict.MISMATCH, clock.now(), False
    ctx.memory.dialogues.put(dialogue.parties.train, dialogue)
    text = f"Difforme ⛔ secondo {_decided(person, dialogue)}\nNon eseguire: va ripetuto tutto."
    ctx.tell_both(dialogue.parties, text, dialogue.call)


def subject_of(dialogue: Dialogue) -> str:
    return verdict_wording.subject(dialogue.procedure or "", dialogue.parties.train)


def _decided(person: Person, dialogue: Dialogue) -> str:
    return f"{person.name}: {subject_of(dialogue)}.\nLa decisione è registrata accanto all'esito automatico."


def _decide(ctx: Context, person: Person, version: str, verdict: Verdict) -> tuple[Dialogue, LoggedExchange]:
    dialogue = next((dialogue for dialogue in ctx.memory.dialogues.values() if str(dialogue.version) == version), None)
    if not dialogue or dialogue.sender != person.id or dialogue.verdict != Verdict.UNCERTAIN:
        raise RefusedError("Non c'è nulla che tu debba decidere: il pulsante è superato.")
    if ctx.memory.queues.get(dialogue.parties.train):
        raise RefusedError("È arrivato un altro messaggio: attendi che lo verifichi.")
    logged = _logged(ctx, dialogue)
    decide(ctx.logbook, "confirmation", logged, verdict, person.id)
    return dialogue, logged
