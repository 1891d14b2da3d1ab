"""Shows the railway's privacy notice and its retention periods."""

from assistant.conversation.core.context import Context
from assistant.desk.privacy.policy import note_notice_shown, policy_of
from assistant.logbook.queries.people import Person
from assistant.paper.italian_formatting import counted

_NO_NOTICE = "La ferrovia non ha caricato un'informativa in Inteso: chiedila al responsabile."


def show(ctx: Context, person: Person, _: str = "") -> None:
    policy = policy_of(ctx.logbook)
    periods = {
        "Audio": policy.audio_days,
        "Trascrizioni": policy.transcript_days,
        "Collegamento alla persona": policy.identity_days,
    }
    rows = [
        f"• {what}: {counted(days, 'giorno', 'giorni') if days else 'senza scadenza'}" for what, days in periods.items()
    ]
    ctx.tell(person.id, "\n".join([policy.notice or _NO_NOTICE, "", "Conservazione in Inteso:", *rows]))
    note_notice_shown(ctx.logbook, person)


def show_at_enrolment(ctx: Context, person: Person) -> None:
    if policy_of(ctx.logbook).notice:
        show(ctx, person)
