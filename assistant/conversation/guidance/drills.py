"""`/esercitazione`: the desk plays the other party. Nothing said in a drill reaches anyone."""

from dataclasses import replace

from assistant.conversation.calls.judging import circumstances, is_copy, judge_notes
from assistant.conversation.calls.turns import COPY
from assistant.conversation.core import wording
from assistant.conversation.core.desk import DISPATCHERS, STAFF, Desk
from assistant.conversation.core.limits import MAX_BUTTONS
from assistant.conversation.core.memory import Drill, Note, drill_lane
from assistant.conversation.core.messages import Button, Incoming, RefusedError
from assistant.conversation.guidance import catalogue, drill_facts
from assistant.desk.staff.set_drills import SetDrill, drills_due
from assistant.logbook import clock
from assistant.logbook.queries.people import Person, Role
from assistant.readback.call import Speaker, Turn
from assistant.readback.message import Message
from assistant.readback.report import Report, Verdict
from phrasebook.formulas.composing import compose, pieces, speak
from phrasebook.formulas.model import Procedure, Side
from phrasebook.formulas.sampling import other_value

MARK = "🎓 ESERCITAZIONE"
PLANTED_SHARE = 0.5
WEAK_SHARE = 0.6
"""How often a drill is drawn from the procedures that the person got wrong."""
THE_DESK = 0
RIGHT, WRONG = "giusta", "sbagliata"
_AFTERWARDS = (Button("Un'altra", "/esercitazione"), Button("Torna in servizio", "/esci"))
_JUDGE_IT = (Button("È giusta", f"/risposta {RIGHT}"), Button("È sbagliata", f"/risposta {WRONG}"))


def begin(desk: Desk, person: Person, words: str) -> None:
    if any(
        talk.is_open and person.id in (talk.parties.driver, talk.parties.dispatcher)
        for talk in desk.memory.talks.values()
    ):
        raise RefusedError("Hai una procedura vera aperta: prima concludila. Vedi /stato.")
    offered, due = _offered(desk, person), _due(desk, person)
    if words or due:
        procedure = catalogue.choose(desk, person, "/esercitazione", words or due[0].procedure, offered)
    else:
        procedure = _draw(desk, person, offered)
    if not procedure:
        return
    speaker = Speaker(person.role) if person.role in STAFF else Speaker.DRIVER
    gives_order = (speaker == Speaker.DRIVER) == (procedure.started_by[0] == Speaker.DRIVER)
    values = drill_facts.invent(desk, person, procedure, gives_order=gives_order)
    for one in [one for one in due if one.procedure == procedure.id][:1]:
        desk.tell(person.id, f"{MARK} · Te l'ha assegnata {desk.name(one.trainer)}: {_left(one)}.")
    drill = Drill(procedure.id, values, speaker, gives_order)
    desk.memory.drafts.delete(person.id)
    desk.memory.lanes.delete(drill_lane(person.id))
    buttons = (Button("Mostra la formula", f"/formula {procedure.id}"), _AFTERWARDS[1])
    if gives_order:
        facts = drill_facts.to_transmit(procedure, values)
        text = "\n".join([f"{MARK} · Trasmetti {wording.name(procedure.id)} con questi dati:", *facts])
        desk.tell(person.id, text, *buttons)
    else:
        closing = " Chiudi con il tuo numero, profilo e cognome." if "number" in values else ""
        task = f"{'Dai il nulla osta' if procedure.refusable else 'Rispondi'} ripetendo tutto.{closing}"
        _play(desk, person.id, drill, values, Side.ORDER, task, *buttons)
    desk.memory.drills.put(person.id, drill)


def _offered(desk: Desk, person: Person) -> list[Procedure]:
    """A dispatcher is not drilled in what only the other kind of dispatcher may order."""
    if person.role not in DISPATCHERS:
        return desk.checker.procedures
    return [
        one for one in desk.checker.procedures if person.role in one.started_by or one.started_by[0] == Speaker.DRIVER
    ]


def _due(desk: Desk, person: Person) -> list[SetDrill]:
    offered = {procedure.id for procedure in _offered(desk, person)}
    return [one for one in drills_due(desk.logbook, person.id) if one.procedure in offered]


def _left(drill: SetDrill) -> str:
    return "ne resta 1 da superare" if drill.left == 1 else f"ne restano {drill.left} da superare"


def mention_those_set(desk: Desk, person: Person) -> None:
    if person.role in STAFF | {Role.TRAINER} and (due := _due(desk, person)[:MAX_BUTTONS]):
        lines = [f"• {wording.name(one.procedure)}, da {desk.name(one.trainer)}: {_left(one)}" for one in due]
        buttons = dict.fromkeys(
            Button(f"🎓 {wording.name(one.procedure)}", f"/esercitazione {one.procedure}") for one in due
        )
        desk.tell(
            person.id, "\n".join(["Esercitazioni che ti sono state assegnate, per quando hai tempo:", *lines]), *buttons
        )


def _draw(desk: Desk, person: Person, offered: list[Procedure]) -> Procedure:
    slips = desk.post(person.id).slips
    weak = [procedure for procedure in offered if procedure.id in slips]
    if weak and desk.random.random() < WEAK_SHARE:
        return desk.random.choices(weak, [slips[procedure.id] for procedure in weak])[0]
    return desk.random.choice(offered)


def _line_of_the_desk(drill: Drill, text: str) -> Note:
    speaker = Speaker.DCO if drill.speaker == Speaker.DRIVER else Speaker.DRIVER
    return Note(0, THE_DESK, speaker, None, text)


def _play(
    desk: Desk, person: int, drill: Drill, values: dict[str, str], side: Side, task: str, *buttons: Button
) -> None:
    procedure = desk.procedure(drill.procedure)
    drill.notes.append(_line_of_the_desk(drill, compose(procedure, values, side)))
    desk.tell(person, f"{MARK} · {task}\n\n{drill.notes[-1].text}", *buttons)
    desk.tell(person, f"{MARK} · voce sintetica", spoken=f"Esercitazione. {speak(pieces(procedure, values, side))}")


def take(desk: Desk, note: Note) -> None:
    if not (drill := desk.memory.drills.get(note.sender)):
        return
    if drill.over:
        desk.tell(note.sender, f"{MARK} · Non inoltrato: sei ancora in esercitazione.", *_AFTERWARDS)
    elif note.turn is None:
        why = wording.TOO_LONG if note.too_long else "Non riesco ad ascoltare il vocale: rimandalo, o scrivi."
        desk.tell(note.sender, f"{MARK} · {why}")
    elif is_copy(desk.checker, note, drill.notes, desk.procedure(drill.procedure)):
        desk.tell(note.sender, f"{MARK} · {COPY}")
    elif not drill.gives_order:
        drill.notes.append(note)
        report = _judge(desk, drill.notes)
        _finish(desk, note.sender, drill, report, passed=_verdict(report) == Verdict.COMPLETE)
    elif drill.notes:
        _take_judgement(desk, drill, note, note.turn)
    else:
        _take_order(desk, drill, note)


def _judge(desk: Desk, notes: list[Note]) -> Report:
    return judge_notes(desk.checker, f"{desk.settings.front}:drill", notes)


def _verdict(report: Report) -> Verdict | None:
    return report.exchanges[0].verdict if report.exchanges else None


def _take_order(desk: Desk, drill: Drill, note: Note) -> None:
    """The order is held against a faultless readback of the facts given."""
    procedure = desk.procedure(drill.procedure)
    right = [note, _line_of_the_desk(drill, compose(procedure, drill.values, Side.REPLY))]
    report = _judge(desk, right)
    if _verdict(report) != Verdict.COMPLETE or drill.speaker == Speaker.DRIVER:
        drill.notes = right
        _finish(desk, note.sender, drill, report, passed=_verdict(report) == Verdict.COMPLETE)
        return
    drill.notes = [note]
    planted = _plant(desk, drill, procedure) if desk.random.random() < PLANTED_SHARE else None
    drill.planted = planted is not None
    _play(desk, note.sender, drill, planted or drill.values, Side.REPLY, "Ti ripeto. È giusta?", *_JUDGE_IT)
    desk.memory.drills.put(note.sender, drill)


def _plant(desk: Desk, drill: Drill, procedure: Procedure) -> dict[str, str] | None:
    """Values with one changed, so that the readback is surely wrong."""
    said = [piece.name for piece in pieces(procedure, drill.values, Side.REPLY) if not piece.clause.side]
    names = [name for name in dict.fromkeys(said) if name and name in drill.values and name != "code"]
    places = [place.name for place in drill_facts.places(desk)]
    for name in desk.random.sample(names, len(names)):
        if other := other_value(procedure.items[name], drill.values[name], desk.random, places):
            values = drill.values | {name: other}
            reply = _line_of_the_desk(drill, compose(procedure, values, Side.REPLY))
            if _verdict(_judge(desk, [*drill.notes, reply])) == Verdict.MISMATCH:
                return values
    return None


def _take_judgement(desk: Desk, drill: Drill, note: Note, turn: Turn) -> None:
    message = Message(desk.checker.book, note.speaker, {0: turn})
    objects = message.says("reject")
    if not objects and not message.says("accept"):
        desk.tell(note.sender, f"{MARK} · La ripetizione è giusta o sbagliata?", *_JUDGE_IT)
        return
    passed = objects == drill.planted
    report = _judge(desk, [*drill.notes, note] if drill.planted else drill.notes)
    drill.notes += [note] * drill.planted
    fact = "c'era un errore" if drill.planted else "la ripetizione era giusta"
    _finish(desk, note.sender, drill, report, passed=passed, remark=f"{'Bene' if passed else 'Attenzione'}: {fact}.")


def judgement(desk: Desk, person: Person, word: str) -> Incoming:
    """The message that a pressed «giusta» or «sbagliata» stands for."""
    drill = desk.memory.drills.get(person.id)
    if not drill or drill.over or not (drill.gives_order and drill.notes) or word not in (RIGHT, WRONG):
        raise RefusedError("Il pulsante è superato.")
    return Incoming(word, person.id, "Corretto." if word == RIGHT else "Errore, ripetete.")


def _finish(desk: Desk, person: int, drill: Drill, report: Report, *, passed: bool, remark: str = "") -> None:
    known = replace(circumstances(clock.now(), drill.notes), drill=True)
    known = replace(known, driver=person) if drill.speaker == Speaker.DRIVER else replace(known, dispatcher=person)
    call = desk.recorder.record(report, known, actor=person)
    desk.logbook.append("drill", {"call": call, "passed": passed, "planted": drill.planted}, actor=person)
    if passed or _verdict(report) != Verdict.UNCERTAIN:
        desk.note_slip(person, drill.procedure, -1 if passed else 1)
    if not passed and not remark:
        side = Side.ORDER if drill.gives_order else Side.REPLY
        remark = f"Andava detto: {compose(desk.procedure(drill.procedure), drill.values, side)}"
    if report.exchanges and (report.exchanges[0].order_turns or not drill.gives_order):
        exchange = report.exchanges[0]
        text = wording.verdict(exchange, MARK, [*exchange.findings, *wording.damage(report)], remark)
    else:
        text = f"{MARK} · Non riconosco la procedura. {remark}"
    desk.tell(person, text, *_AFTERWARDS)
    desk.memory.drills.put(person, replace(drill, notes=[], over=True))
