"""Lists the bot's commands with the roles that may use them, and dispatches each incoming message."""

from collections.abc import Callable
from dataclasses import dataclass

from assistant.conversation import incoming_message_queue
from assistant.conversation.calls import (
    alarm_acknowledgement,
    line_assignment,
    line_handover,
    order_still_valid_question,
    status_and_cancel,
    talk_after_readback,
    train_roster,
    verdict_announcements,
)
from assistant.conversation.calls.relaying import CALL_COMMAND
from assistant.conversation.core import message_timing, verdict_wording
from assistant.conversation.core.context import DISPATCHERS, STAFF, TITLES, Context
from assistant.conversation.core.limits import MAX_RECORDING_BYTES, MAX_RECORDING_SECONDS, MAX_TEXT_CHARACTERS
from assistant.conversation.core.messages import Incoming, RefusedError
from assistant.conversation.guidance import alarm_duties, drafts, drills, privacy_notice, procedure_picker
from assistant.desk.staff import enrolment
from assistant.logbook import clock
from assistant.logbook.queries.people import Person, Role

STRANGER = "Non sei abilitato. Chiedi un codice al responsabile e scrivi /start CODICE."
_EVERYONE = frozenset(Role)
_DRIVERS = frozenset({Role.DRIVER})
_LEARNERS = STAFF | {Role.TRAINER}


@dataclass(frozen=True, slots=True)
class Command:
    run: Callable[[Context, Person, str], None]
    roles: frozenset[Role]
    help: str = ""
    """Empty for a command that only buttons send, and for an old alias."""
    expires: bool = False
    """True if the command sends or confirms something. It is then refused if it waited too long at Telegram."""


def _help(ctx: Context, person: Person, _: str = "") -> None:
    rows = [f"/{name} · {one.help}" for name, one in COMMANDS.items() if one.help and person.role in one.roles]
    if person.role in STAFF:
        rows.append("\nIn chiamata manda un vocale o un testo: lo inoltro subito e verifico la ripetizione.")
    ctx.tell(person.id, "\n".join([*rows, "Inteso è un ausilio: non autorizza alcun movimento."]))


def _sign_in_code(ctx: Context, person: Person, _: str) -> None:
    code, life = (
        enrolment.sign_in_code(ctx.logbook, person.id).code,
        verdict_wording.duration(enrolment.SIGN_IN_CODE_LIFE),
    )
    ctx.tell(person.id, f"Codice per le pagine di revisione, valido una volta per {life}:\n{code}", stored=False)


def _sign_on(ctx: Context, driver: Person, words: str) -> None:
    train_roster.sign_on(ctx, driver, words)
    drills.mention_assigned(ctx, driver)


def _show_status(ctx: Context, person: Person, words: str) -> None:
    status_and_cancel.show(ctx, person, words)
    drills.mention_assigned(ctx, person)


def _choose_line(ctx: Context, person: Person, words: str) -> None:
    if person.role == Role.DRIVER:
        train_roster.choose_line(ctx, person, words)
    else:
        line_handover.choose(ctx, person, words)
        drills.mention_assigned(ctx, person)


def _withdraw(ctx: Context, person: Person, entry: str) -> None:
    if entry or not train_roster.drop_unrouted(ctx, person.id):
        talk_after_readback.withdraw(ctx, person, entry)


def _judge_drill(ctx: Context, person: Person, word: str) -> None:
    incoming_message_queue.send(ctx, person, drills.judgement(ctx, person, word))


COMMANDS = {
    "treno": Command(_sign_on, _DRIVERS, "prendi servizio o subentra: /treno 8642"),
    "chiama": Command(train_roster.call, DISPATCHERS, "scegli il treno: /chiama 8642"),
    "linea": Command(_choose_line, STAFF, "scegli la tua linea"),
    "procedura": Command(drafts.begin, STAFF, "componi la frase esatta"),
    "formula": Command(procedure_picker.show, _EVERYONE, "mostra una formula: /formula CTC02"),
    "stato": Command(_show_status, _EVERYONE, "che cosa è aperto"),
    "annulla": Command(status_and_cancel.cancel, _LEARNERS, "annulla ciò che è aperto, o l'ultimo ordine che hai dato"),
    "esercitazione": Command(drills.begin, _LEARNERS, "allenati: /esercitazione, o /esercitazione CTC01"),
    "esci": Command(status_and_cancel.leave, _LEARNERS, "lascia l'esercitazione o la frase in corso"),
    "fine": Command(train_roster.sign_off, STAFF, "lascia il servizio"),
    "accesso": Command(_sign_in_code, _EVERYONE, "codice per le pagine di revisione"),
    "privacy": Command(privacy_notice.show, _EVERYONE, "l'informativa sui tuoi dati"),
    "aiuto": Command(_help, _EVERYONE, "i comandi per il tuo ruolo"),
    "help": Command(_help, _EVERYONE),
    "esercizio": Command(drills.begin, _LEARNERS),
    "ritira": Command(_withdraw, STAFF),
    "comunque": Command(incoming_message_queue.send_anyway, DISPATCHERS, expires=True),
    "voce": Command(drafts.pick, STAFF),
    "invia": Command(drafts.send, STAFF, expires=True),
    "conferma": Command(verdict_announcements.confirm, STAFF, expires=True),
    "respingi": Command(verdict_announcements.reject, STAFF),
    "vale": Command(order_still_valid_question.uphold, STAFF, expires=True),
    "partea": Command(alarm_duties.part_a, DISPATCHERS, expires=True),
    "attiguo": Command(alarm_duties.adjacent_track_stopped, DISPATCHERS, expires=True),
    "esonero": Command(alarm_duties.waiver, DISPATCHERS),
    "preso": Command(alarm_acknowledgement.take_up, DISPATCHERS),
    "parteb": Command(alarm_duties.part_b, _DRIVERS),
    "risposta": Command(_judge_drill, _LEARNERS),
}


def handle(ctx: Context, person: Person | None, message: Incoming) -> None:
    if not message.private:
        raise RefusedError("Funziono solo in chat privata.")
    name, words = _command(message)
    if name == "start" and words and not message.edited:
        return _enrol(ctx, message.account, words)
    if not person:
        raise RefusedError(STRANGER)
    _check(message)
    ctx = line_assignment.context_of(ctx, person)
    if name is None:
        return _say(ctx, person, message)
    if name not in COMMANDS and procedure_picker.named(name, ctx.checker.procedures):
        name, words = "procedura", name  # Telegram makes «/CTC01» in a menu something to tap.
    command = COMMANDS.get("aiuto" if name == "start" else name)
    if not command or person.role not in command.roles:
        raise RefusedError(f"{'Comando non previsto per il tuo ruolo' if command else 'Comando sconosciuto'}: /aiuto.")
    if command.expires and message_timing.is_stale(ctx, clock.now() - message_timing.sent_at(ctx, message)):
        raise RefusedError("Non eseguito: ero fermo, e il comando può essere vecchio. Se serve ancora, premi di nuovo.")
    return command.run(ctx, person, words)


def _command(message: Incoming) -> tuple[str | None, str]:
    first, *words = (message.text or "").split() or [""]
    if not first.startswith("/") or message.forwarded:
        return None, ""
    return first[1:].partition("@")[0].casefold(), " ".join(words)


def _check(message: Incoming) -> None:
    recording, text = message.recording, message.text or ""
    if message.edited:
        raise RefusedError(
            "La modifica non è inoltrata e non cambia il registro. Manda un nuovo messaggio, per intero."
        )
    if not recording and not text.strip():
        raise RefusedError("Non inoltrato: accetto solo vocali e testo.")
    if len(text) > MAX_TEXT_CHARACTERS:
        raise RefusedError(f"Non inoltrato: il testo supera i {MAX_TEXT_CHARACTERS} caratteri.")
    if recording and (recording.size > MAX_RECORDING_BYTES or recording.seconds > MAX_RECORDING_SECONDS):
        limits = f"{MAX_RECORDING_BYTES >> 20} MB o i {MAX_RECORDING_SECONDS // 60} minuti"
        raise RefusedError(f"Non inoltrato: il file supera i {limits}.")


def _say(ctx: Context, person: Person, message: Incoming) -> None:
    if drafts.takes(ctx, person, message):
        return
    command, _, train = (message.quoted or "").partition(" ")
    if command == CALL_COMMAND and person.role in DISPATCHERS and train != ctx.user_state(person.id).train:
        # They replied to one train's message while connected to another, and only they know which train they meant.
        raise RefusedError(
            f"Non inoltrato: rispondi al treno {train}, ma non sei in linea con quello.",
            *train_roster.call_buttons(ctx),
        )
    incoming_message_queue.send(ctx, person, message)


def _enrol(ctx: Context, account: int, code: str) -> None:
    """Enrols a Telegram account.

    A wrong code must not raise, since the rollback would lose the count of failed tries.
    """
    person = enrolment.enrol(ctx.logbook, code, account)
    if isinstance(person, enrolment.Refusal):
        wait = f" Riprova tra {verdict_wording.duration(person.wait)}." if person.wait else ""
        ctx.answer(account, f"Codice non accettato.{wait}")
        return
    first_step = " Prendi servizio con /treno NUMERO." if person.role == Role.DRIVER else ""
    ctx.tell(person.id, f"Benvenuto, {person.name} ({TITLES[person.role]}).{first_step} I comandi: /aiuto.")
    privacy_notice.show_at_enrolment(ctx, person)
    if person.role in DISPATCHERS and (ctx.has_several_lines or not ctx.holder()):
        line_handover.choose(ctx, person, "")
    drills.mention_assigned(ctx, person)
