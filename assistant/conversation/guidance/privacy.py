"""The railway's privacy notice, and how long things are kept."""

from assistant.conversation.core.desk import Desk
from assistant.desk.privacy.policy import note_notice_shown, policy_of
from assistant.logbook.queries.people import Person
from assistant.paper.italian import counted

_NO_NOTICE = "La ferrovia non ha caricato un'informativa in Inteso: chiedila al responsabile."


def show(desk: Desk, person: Person, _: str = "") -> None:
    policy = policy_of(desk.logbook)
    periods = {
        "Audio": policy.audio_days,
        "Trascrizioni": policy.transcript_days,
        "Collegamento alla persona": policy.identity_days,
    }
    rows = [
        f"• {what}: {counted(days, 'giorno', 'giorni') if days else 'senza scadenza'}" for what, days in periods.items()
    ]
    desk.tell(person.id, "\n".join([policy.notice or _NO_NOTICE, "", "Conservazione in Inteso:", *rows]))
    note_notice_shown(desk.logbook, person)


def show_at_enrolment(desk: Desk, person: Person) -> None:
    if policy_of(desk.logbook).notice:
        show(desk, person)
