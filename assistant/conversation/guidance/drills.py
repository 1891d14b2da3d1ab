"""Handles `/esercitazione`, a drill in which the bot plays the other party. Nothing said in it reaches anyone."""

from dataclasses import replace

from assistant.conversation.calls.dialogue_judging import circumstances, is_copy, judge_notes
from assistant.conversation.calls.dialogue_messages import COPY
from assistant.conversation.core import verdict_wording
from assistant.conversation.core.context import DISPATCHERS, STAFF, Context
from assistant.conversation.core.limits import MAX_BUTTONS
from assistant.conversation.core.messages import Button, Incoming, RefusedError
from assistant.conversation.core.persistent_state import Drill, Note, drill_queue
from assistant.conversation.guidance import drill_values, procedure_picker
from assistant.desk.staff.assigned_drills import AssignedDrill, drills_due
from assistant.logbook import clock
from assistant.logbook.queries.people import Person, Role
from assistant.readback.call import Speaker, Turn
from assistant.readback.message import Message
from assistant.readback.report import Report, Verdict
from phrasebook.formulas.composing import compose, pieces, speak
from phrasebook.formulas.model import Procedure, Side
from phrasebook.formulas.random_item_values import other_value

MARK = "🎓 ESERCITAZIONE"
PLANTED_SHARE = 0.5
WEAK_SHARE = 0.6
"""How often a drill is drawn from the procedures that the person got wrong."""
THE_BOT = 0
RIGHT, WRONG = "giusta", "sbagliata"
_AFTERWARDS = (Button("Un'altra", "/esercitazione"), Button("Torna in servizio", "/esci"))
_JUDGE_IT = (Button("È giusta", f"/risposta {RIGHT}"), Button("È sbagliata", f"/risposta {WRONG}"))


def begin(ctx: Context, person: Person, words: str) -> None:
    if any(
        dialogue.is_open and person.id in (dialogue.parties.driver, dialogue.parties.dispatcher)
        for dialogue in ctx.memory.dialogues.values()
    ):
        raise RefusedError("Hai una procedura vera aperta: prima concludila. Vedi /stato.")
    offered, due = _offered(ctx, person), _due(ctx, person)
    if words or due:
        procedure = procedure_picker.choose(ctx, person, "/esercitazione", words or due[0].procedure, offered)
    else:
        procedure = _draw(ctx, person, offered)
    if not procedure:
        return
    speaker = Speaker(person.role) if person.role in STAFF else Speaker.DRIVER
    gives_order = (speaker == Speaker.DRIVER) == (procedure.started_by[0] == Speaker.DRIVER)
    values = drill_values.invent(ctx, person, procedure, gives_order=gives_order)
    for one in [one for one in due if one.procedure == procedure.id][:1]:
        ctx.tell(person.id, f"{MARK} · Te l'ha assegnata {ctx.name(one.trainer)}: {_left(one)}.")
    drill = Drill(procedure.id, values, speaker, gives_order)
    ctx.memory.drafts.delete(person.id)
    ctx.memory.queues.delete(drill_queue(person.id))
    buttons = (Button("Mostra la formula", f"/formula {procedure.id}"), _AFTERWARDS[1])
    if gives_order:
        facts = drill_values.to_transmit(procedure, values)
        text = "\n".join([f"{MARK} · Trasmetti {verdict_wording.name(procedure.id)} con questi dati:", *facts])
        ctx.tell(person.id, text, *buttons)
    else:
        closing = " Chiudi con il tuo numero, profilo e cognome." if "number" in values else ""
        task = f"{'Dai il nulla osta' if procedure.refusable else 'Rispondi'} ripetendo tutto.{closing}"
        _play(ctx, person.id, drill, values, Side.ORDER, task, *buttons)
    ctx.memory.drills.put(person.id, drill)


def _offered(ctx: Context, person: Person) -> list[Procedure]:
    """Returns the procedures to practise. A DCO gets none that only a DM may order, and the other way round."""
    if person.role not in DISPATCHERS:
        return ctx.checker.procedures
    return [
        one for one in ctx.checker.procedures if person.role in one.started_by or one.started_by[0] == Speaker.DRIVER
    ]


def _due(ctx: Context, person: Person) -> list[AssignedDrill]:
    offered = {procedure.id for procedure in _offered(ctx, person)}
    return [one for one in drills_due(ctx.logbook, person.id) if one.procedure in offered]


def _left(drill: AssignedDrill) -> str:
    return "ne resta 1 da superare" if drill.left == 1 else f"ne restano {drill.left} da superare"


def mention_assigned(ctx: Context, person: Person) -> None:
    if person.role in STAFF | {Role.TRAINER} and (due := _due(ctx, person)[:MAX_BUTTONS]):
        lines = [f"• {verdict_wording.name(one.procedure)}, da {ctx.name(one.trainer)}: {_left(one)}" for one in due]
        buttons = dict.fromkeys(
            Button(f"🎓 {verdict_wording.name(one.procedure)}", f"/esercitazione {one.procedure}") for one in due
        )
        ctx.tell(
            person.id, "\n".join(["Esercitazioni che ti sono state assegnate, per quando hai tempo:", *lines]), *buttons
        )


def _draw(ctx: Context, person: Person, offered: list[Procedure]) -> Procedure:
    slips = ctx.user_state(person.id).slips
    weak = [procedure for procedure in offered if procedure.id in slips]
    if weak and ctx.random.random() < WEAK_SHARE:
        return ctx.random.choices(weak, [slips[procedure.id] for procedure in weak])[0]
    return ctx.random.choice(offered)


def _bot_note(drill: Drill, text: str) -> Note:
    speaker = Speaker.DCO if drill.speaker == Speaker.DRIVER else Speaker.DRIVER
    return Note(0, THE_BOT, speaker, None, text)


def _play(
    ctx: Context, person: int, drill: Drill, values: dict[str, str], side: Side, task: str, *buttons: Button
) -> None:
    procedure = ctx.procedure(drill.procedure)
    drill.notes.append(_bot_note(drill, compose(procedure, values, side)))
    ctx.tell(person, f"{MARK} · {task}\n\n{drill.notes[-1].text}", *buttons)
    ctx.tell(person, f"{MARK} · voce sintetica", spoken=f"Esercitazione. {speak(pieces(procedure, values, side))}")


def take(ctx: Context, note: Note) -> None:
    if not (drill := ctx.memory.drills.get(note.sender)):
        return
    if drill.over:
        ctx.tell(note.sender, f"{MARK} · Non inoltrato: sei ancora in esercitazione.", *_AFTERWARDS)
    elif note.turn is None:
        why = verdict_wording.TOO_LONG if note.too_long else "Non riesco ad ascoltare il vocale: rimandalo, o scrivi."
        ctx.tell(note.sender, f"{MARK} · {why}")
    elif is_copy(ctx.checker, note, drill.notes, ctx.procedure(drill.procedure)):
        ctx.tell(note.sender, f"{MARK} · {COPY}")
    elif not drill.gives_order:
        drill.notes.append(note)
        report = _judge(ctx, drill.notes)
        _finish(ctx, note.sender, drill, report, passed=_verdict(report) == Verdict.COMPLETE)
    elif drill.notes:
        _take_judgement(ctx, drill, note, note.turn)
    else:
        _take_order(ctx, drill, note)


def _judge(ctx: Context, notes: list[Note]) -> Report:
    return judge_notes(ctx.checker, f"{ctx.settings.front}:drill", notes)


def _verdict(report: Report) -> Verdict | None:
    return report.exchanges[0].verdict if report.exchanges else None


def _take_order(ctx: Context, drill: Drill, note: Note) -> None:
    """Checks the person's order by comparing it with a perfect readback of the drill's values."""
    procedure = ctx.procedure(drill.procedure)
    right = [note, _bot_note(drill, compose(procedure, drill.values, Side.REPLY))]
    report = _judge(ctx, right)
    if _verdict(report) != Verdict.COMPLETE or drill.speaker == Speaker.DRIVER:
        drill.notes = right
        _finish(ctx, note.sender, drill, report, passed=_verdict(report) == Verdict.COMPLETE)
        return
    drill.notes = [note]
    planted = _plant(ctx, drill, procedure) if ctx.random.random() < PLANTED_SHARE else None
    drill.planted = planted is not None
    _play(ctx, note.sender, drill, planted or drill.values, Side.REPLY, "Ti ripeto. È giusta?", *_JUDGE_IT)
    ctx.memory.drills.put(note.sender, drill)


def _plant(ctx: Context, drill: Drill, procedure: Procedure) -> dict[str, str] | None:
    """Returns the drill's values with one changed, so that the bot's readback is certainly a mismatch."""
    said = [piece.name for piece in pieces(procedure, drill.values, Side.REPLY) if not piece.clause.side]
    names = [name for name in dict.fromkeys(said) if name and name in drill.values and name != "code"]
    places = [place.name for place in drill_values.places(ctx)]
    for name in ctx.random.sample(names, len(names)):
        if other := other_value(procedure.items[name], drill.values[name], ctx.random, places):
            values = drill.values | {name: other}
            reply = _bot_note(drill, compose(procedure, values, Side.REPLY))
            if _verdict(_judge(ctx, [*drill.notes, reply])) == Verdict.MISMATCH:
                return values
    return None


def _take_judgement(ctx: Context, drill: Drill, note: Note, turn: Turn) -> None:
    message = Message(ctx.checker.book, note.speaker, {0: turn})
    objects = message.says("reject")
    if not objects and not message.says("accept"):
        ctx.tell(note.sender, f"{MARK} · La ripetizione è giusta o sbagliata?", *_JUDGE_IT)
        return
    passed = objects == drill.planted
    report = _judge(ctx, [*drill.notes, note] if drill.planted else drill.notes)
    drill.notes += [note] * drill.planted
    fact = "c'era un errore" if drill.planted else "la ripetizione era giusta"
    _finish(ctx, note.sender, drill, report, passed=passed, remark=f"{'Bene' if passed else 'Attenzione'}: {fact}.")


def judgement(ctx: Context, person: Person, word: str) -> Incoming:
    """Turns a press of «giusta» or «sbagliata» into the message that the person would have typed."""
    drill = ctx.memory.drills.get(person.id)
    if not drill or drill.over or not (drill.gives_order and drill.notes) or word not in (RIGHT, WRONG):
        raise RefusedError("Il pulsante è superato.")
    return Incoming(word, person.id, "Corretto." if word == RIGHT else "Errore, ripetete.")


def _finish(ctx: Context, person: int, drill: Drill, report: Report, *, passed: bool, remark: str = "") -> None:
    known = replace(circumstances(clock.now(), drill.notes), drill=True)
    known = replace(known, driver=person) if drill.speaker == Speaker.DRIVER else replace(known, dispatcher=person)
    call = ctx.recorder.record(report, known, actor=person)
    ctx.logbook.append("drill", {"call": call, "passed": passed, "planted": drill.planted}, actor=person)
    if passed or _verdict(report) != Verdict.UNCERTAIN:
        ctx.count_mistake(person, drill.procedure, -1 if passed else 1)
    if not passed and not remark:
        side = Side.ORDER if drill.gives_order else Side.REPLY
        remark = f"Andava detto: {compose(ctx.procedure(drill.procedure), drill.values, side)}"
    if report.exchanges and (report.exchanges[0].order_turns or not drill.gives_order):
        exchange = report.exchanges[0]
        text = verdict_wording.verdict(exchange, MARK, [*exchange.findings, *verdict_wording.damage(report)], remark)
    else:
        text = f"{MARK} · Non riconosco la procedura. {remark}"
    ctx.tell(person, text, *_AFTERWARDS)
    ctx.memory.drills.put(person, replace(drill, notes=[], over=True))
