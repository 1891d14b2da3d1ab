"""Takes one note into its train's talk: as an order, a readback, mere words, or something that cannot count."""

from dataclasses import replace

from assistant.conversation.calls import endings, held_orders, later_talk, lines, rtb_form, verdicts
from assistant.conversation.calls.judging import is_copy, read_order, states_a_procedure
from assistant.conversation.calls.relaying import acknowledge, refuse, relay
from assistant.conversation.core import timing, wording
from assistant.conversation.core.desk import Desk
from assistant.conversation.core.limits import MAX_TURNS
from assistant.conversation.core.memory import Note, Parties, Talk
from assistant.conversation.core.messages import Button
from assistant.conversation.core.own_items import receipt
from assistant.desk.live_calls import WRONG_TRAIN
from assistant.logbook import clock
from assistant.readback.report import Exchange, Report, Verdict
from phrasebook.formulas.model import Side

LEAD_IN_TURNS = 3
"""How much of the talk before an order is kept with it."""
COURTESY_WORDS = 3
COPY = "È una copia, non una ripetizione. Ripeti tu, senza le parole con cui chi trasmette si presenta o firma."


def take(desk: Desk, note: Note, parties: Parties) -> None:
    before = _current(desk, note, parties)
    if note.turn is None:
        return _unheard(desk, note, parties, before)
    is_answer = before and before.is_open and note.sender != before.sender
    note.line = lines.of_call(desk, parties.train, parties.dispatcher, () if is_answer else note.turn.words)
    if before and before.procedure and note.sender != before.sender:
        if _copies_order(desk, note, before):
            return refuse(desk, note, parties, COPY)
        if before.is_open and timing.is_early(desk, before, note):
            return _crossed(desk, note, before)
    talk, report = _tried(desk, note, parties, before)
    if before and before.procedure and _starts_another(before, report):
        if before.is_open and not before.verdict and not _replaces(before, report):
            return _second_procedure(desk, note, before, talk, report)
        talk, report = _tried(desk, note, parties, None)
    elif before and before.is_settled:
        relay(desk, note, parties)
        if not later_talk.take(desk, before, note, next(iter(report.exchanges), None)):
            acknowledge(desk, note)
        return None
    return _admit(desk, before, talk, report)


def _admit(desk: Desk, before: Talk | None, talk: Talk, report: Report) -> None:
    desk, note, parties = desk.on(talk.line), talk.notes[-1], talk.parties
    orders = [exchange for exchange in report.exchanges if len(talk.notes) - 1 in exchange.order_turns]
    if orders and note.sent_at and not note.relayed and timing.is_stale(desk, timing.age(note)):
        if before and before.is_open:  # It may have changed the order.
            endings.break_off(desk, before, "un messaggio è arrivato troppo tardi")
        when = timing.said_when(note.sent_at)
        return refuse(desk, note, parties, f"L'hai inviato {when}, e mi arriva solo ora. Se serve ancora, ritrasmetti.")
    if any(_needs_adjacent_track(desk, parties, order) for order in orders):
        text = f"{rtb_form.ADJACENT_TRACK_FIRST}. Il regolatore lo conferma, poi ritrasmette."
        if note.relayed and before:
            endings.break_off(desk, before, "manca la conferma sul binario attiguo")
        return refuse(desk, note, parties, text, rtb_form.adjacent_track_button(parties.train))
    said_in = [one for one in report.exchanges if len(talk.notes) - 1 in (*one.order_turns, *one.reply_turns)]
    if any(held_orders.hold(desk, talk, exchange) for exchange in said_in):
        return None
    if before and len(talk.notes) == 1:
        endings.break_off(desk, before, "è sostituita da quella che segue")
    relay(desk, note, parties)
    return _respond(desk, talk, report)


def _current(desk: Desk, note: Note, parties: Parties) -> Talk | None:
    talk = desk.memory.talks.get(parties.train)
    if talk and talk.is_open and timing.is_overdue(desk, talk, note):
        endings.give_up(desk, talk)
        return None
    if talk and (talk.parties != parties or (len(talk.notes) >= MAX_TURNS and not talk.is_settled)):
        endings.break_off(desk, talk, "troppi messaggi" if talk.parties == parties else "è cambiato l'interlocutore")
        return None
    return talk


def _copies_order(desk: Desk, note: Note, talk: Talk) -> bool:
    """Both may well type the same «grazie»."""
    assert talk.procedure
    orders = [other for other in talk.notes if other.recording or len(other.text.split()) > COURTESY_WORDS]
    return is_copy(desk.on(talk.line).checker, note, orders, desk.procedure(talk.procedure))


def _crossed(desk: Desk, note: Note, talk: Talk) -> None:
    """It was sent before the order arrived, so it cannot be the readback."""
    assert note.turn and talk.procedure
    if states_a_procedure(desk.checker, note.turn.text):
        why = f"È partito prima che arrivasse {wording.name(talk.procedure)}, quindi non ne è la ripetizione."
        refuse(desk, note, talk.parties, f"{why} Va ripetuto ora.")
    else:
        relay(desk, note, talk.parties)
        acknowledge(desk, note)


def _tried(desk: Desk, note: Note, parties: Parties, before: Talk | None) -> tuple[Talk, Report]:
    now = clock.now()
    talk = replace(before, notes=[*before.notes, *before.later, note]) if before else Talk(parties, now, now, [note])
    talk.line = talk.line if talk.procedure else note.line
    return talk, verdicts.judge(desk, talk)


def _starts_another(before: Talk, report: Report) -> bool:
    """Once an exchange is complete, even the same order again is a new one."""
    if len(report.exchanges) > 1:
        return True
    return not before.is_open and any(not exchange.reply_turns for exchange in report.exchanges)


def _replaces(before: Talk, report: Report) -> bool:
    """Whether the sender is putting right the train that they named."""
    first, last = report.exchanges[0], report.exchanges[-1]
    return WRONG_TRAIN in before.findings and (first.procedure, first.sender) == (last.procedure, last.sender)


def _needs_adjacent_track(desk: Desk, parties: Parties, order: Exchange) -> bool:
    authorises = order.sent(rtb_form.BETWEEN_TRACKS) == rtb_form.AUTHORISED
    return authorises and not rtb_form.adjacent_track_is_stopped(desk, parties.train, parties.dispatcher)


def _unheard(desk: Desk, note: Note, parties: Parties, talk: Talk | None) -> None:
    if note.too_long:
        why = wording.TOO_LONG
    elif note.clip:
        why = "Non riesco a riconoscere le parole del vocale: va rimandato, o scritto."
    else:
        why = f"Non ho potuto scaricare e registrare il vocale: va rimandato. Se succede ancora: {wording.PAPER}"
    refuse(desk, note, parties, why)
    if talk and talk.is_open and talk.sender == note.sender:  # It may have changed the order.
        endings.break_off(desk, talk, "un messaggio del trasmittente non è stato verificato")


def _second_procedure(desk: Desk, note: Note, before: Talk, talk: Talk, report: Report) -> None:
    parties, rule = talk.parties, "Una sola procedura alla volta (§2.6)"
    if not note.relayed:
        name = wording.name(before.procedure or "")
        text = f"{rule}: {name} attende ancora la ripetizione."
        refuse(desk, note, parties, text, Button(f"Annulla {name}", f"/annulla {parties.train}"))
        return
    verdicts.log(desk, talk, report)
    desk.memory.talks.delete(parties.train)
    names = " e ".join(wording.name(exchange.procedure) for exchange in report.exchanges)
    desk.tell_both(parties, f"Non valgono ⛔ {names}, treno {parties.train}. {rule}: ricominciate con una, per intero.")


def _respond(desk: Desk, talk: Talk, report: Report) -> None:
    index, note, parties = len(talk.notes) - 1, talk.notes[-1], talk.parties
    if not report.exchanges:
        talk.notes, talk.moved = talk.notes[-LEAD_IN_TURNS:], clock.now()
        desk.memory.talks.put(parties.train, talk)
        courtesy = not note.turn or len(note.turn.words) <= COURTESY_WORDS
        return acknowledge(desk, note, "" if courtesy else "Non è una procedura che riconosco: nessuna verifica.")
    exchange = report.exchanges[-1]
    if talk.procedure is None:
        talk.began = note.sent_at or clock.now()
    talk.procedure, talk.sender = exchange.procedure, parties.of(exchange.sender)
    rules = verdicts.rules_broken(exchange)
    changed = (exchange.verdict, rules) != (talk.verdict, talk.findings)
    said_in_it = index in (*exchange.order_turns, *exchange.reply_turns)
    if exchange.reply_turns and (said_in_it or (changed and not _overruled(talk, exchange))):
        return verdicts.announce(desk, talk, report)
    if index in exchange.order_turns:
        talk.verdict, talk.findings, talk.moved, talk.reminded = None, rules, clock.now(), False
        talk.order = note.id
        desk.memory.held.delete(parties.train)  # An order that was held back is no longer the latest.
        rtb_form.on_order(desk, parties, exchange.procedure)
        _note_order(desk, parties, exchange)
        _ask_for_readback(desk, talk, exchange)
    else:
        acknowledge(desk, note, f"{wording.name(exchange.procedure)} resta in sospeso.")
    return desk.memory.talks.put(parties.train, talk)


def _note_order(desk: Desk, parties: Parties, order: Exchange) -> None:
    desk.note_place(parties.train, order.sent("stop_place"))
    lines.put_train_on(desk, parties.train, desk.line)
    post = desk.post(parties.dispatcher)
    if post.called_at and post.train == parties.train:
        desk.memory.posts.put(parties.dispatcher, replace(post, called_at=None))


def _overruled(talk: Talk, exchange: Exchange) -> bool:
    """The sender listened to a doubtful readback and refused it. Only a new one changes that."""
    return talk.verdict == Verdict.MISMATCH and exchange.verdict == Verdict.UNCERTAIN


def _ask_for_readback(desk: Desk, talk: Talk, exchange: Exchange) -> None:
    reading, train = read_order(desk.checker, talk.notes, exchange), talk.parties.train
    said = [sayings[-1] for sayings in reading.items.values()]
    missing = [*reading.missing(Side.ORDER).values(), *(f"parte di {item.label}" for item in said if item.lost)]
    unsure = [item.label for item in said if not item.sure]
    if talk.notes[-1].damage:
        unsure.append("il vocale è troncato")
    echo = wording.understood(reading, exchange, train, missing, unsure, again=WRONG_TRAIN in talk.findings)
    desk.tell(talk.sender, echo, verdicts.withdraw_button(talk.notes[-1].id))
    if not (receiver := desk.person(talk.parties.other(talk.sender))):
        return
    if WRONG_TRAIN in talk.findings:
        desk.tell(
            receiver.id,
            f"⛔ Il messaggio nomina il treno {exchange.sent('train')}, non il treno {train}. Non eseguire.",
        )
    elif number := exchange.sent("number"):
        closing = receipt(desk, receiver, number)
        desk.tell(receiver.id, f"Ripeti tutto il testo, senza data e firma, e chiudi con: «{closing}».")
    elif reading.procedure.refusable:
        desk.tell(receiver.id, f"Richiesta {exchange.procedure}: se dai il nulla osta, dillo e ripeti tutto.")
