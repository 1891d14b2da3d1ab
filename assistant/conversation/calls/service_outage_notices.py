"""Tells the dispatchers and the administrator when a part of the service stops, and when it is back."""

from collections.abc import Callable, Iterable
from contextlib import suppress

from assistant.conversation.calls import alarm_acknowledgement, line_assignment
from assistant.conversation.core import message_timing, verdict_wording
from assistant.conversation.core.context import Context
from assistant.desk.health import Component, ComponentKind
from assistant.desk.staff.enrolment import find_person
from assistant.logbook.queries.people import Person
from phrasebook.user_input import InputError

_OF_ONE_LINE = (ComponentKind.FEED, ComponentKind.TELEPHONE)
_STOPPED_AND_BACK = {
    ComponentKind.FEED: (
        "Dagli impianti RTB non arriva nulla: gli allarmi potrebbero non comparire qui.",
        "Gli impianti RTB trasmettono di nuovo.",
    ),
    ComponentKind.BOT: (
        "Non ricevo più i messaggi: usa il telefono di servizio, e avvisa chi gestisce Inteso.",
        "Ricevo di nuovo i messaggi.",
    ),
    ComponentKind.RECORDER: (
        "Non riesco a leggere la cartella «{name}» del registratore: le sue chiamate non vengono verificate.",
        "Leggo di nuovo la cartella «{name}» del registratore.",
    ),
    ComponentKind.TELEPHONE: (
        "Non ricevo più le telefonate: le ripetizioni al telefono non vengono verificate.",
        "Ricevo di nuovo le telefonate.",
    ),
    ComponentKind.AUDIO: (
        "Il riconoscimento dei vocali è fermo o in ritardo: scrivi i messaggi, o usa il telefono di servizio.",
        "Il riconoscimento dei vocali funziona di nuovo.",
    ),
    ComponentKind.DISK: (
        "Il disco di Inteso è quasi pieno, o non è scrivibile: il registro può fermarsi. Avvisa chi gestisce Inteso.",
        "Il disco di Inteso è di nuovo in ordine.",
    ),
    ComponentKind.LOGBOOK: (
        f"Registro non disponibile. {verdict_wording.PAPER}",
        "Il registro è di nuovo disponibile.",
    ),
}


def announce(ctx: Context, part: Component) -> None:
    """Announces that a component stopped or is back.

    The message is not stored, as it would be stale after a restart.
    """
    ctx.parts[part.kind, part.name] = part
    people = alarm_acknowledgement.on_watch(ctx.on(part.name)) if part.kind in _OF_ONE_LINE else _on_duty(ctx)
    for person in dict.fromkeys([*people, *_administrator(ctx)]):
        ctx.tell(person.id, _worded(ctx, part), stored=False)


def current(ctx: Context, concerns: Callable[[str], bool]) -> list[str]:
    """Returns a message for each component that is still down."""
    return [_worded(ctx, part) for part in concerning(ctx.parts.values(), concerns) if not part.up]


def concerning(parts: Iterable[Component], concerns: Callable[[str], bool]) -> list[Component]:
    """Filters components by line. `concerns` selects the lines whose feeds and telephones are kept."""
    return [part for part in parts if part.kind not in _OF_ONE_LINE or concerns(part.name)]


def stopped_text(part: Component) -> str:
    return _STOPPED_AND_BACK[part.kind][0].format(name=part.name)


def _worded(ctx: Context, part: Component) -> str:
    stopped, back = (text.format(name=part.name) for text in _STOPPED_AND_BACK[part.kind])
    text = f"{back if part.up else f'⚠️ {stopped}'} ({message_timing.said_when(part.since)})"
    return alarm_acknowledgement.with_line(ctx.on(part.name), text) if part.kind in _OF_ONE_LINE else text


def _on_duty(ctx: Context) -> list[Person]:
    holders = list(filter(None, map(ctx.person, ctx.memory.holder.values())))
    return [*holders, *line_assignment.undecided(ctx.on(None))] if holders else line_assignment.dispatchers(ctx)


def _administrator(ctx: Context) -> list[Person]:
    with suppress(InputError):  # `inteso doctor` says so if nobody has that name.
        return [find_person(ctx.logbook, ctx.settings.administrator)] if ctx.settings.administrator else []
    return []
