"""Every command, with who may use it; and what becomes of a message, by who sent it and what it holds."""

from collections.abc import Callable
from dataclasses import dataclass

from assistant.conversation import inbox
from assistant.conversation.calls import alerts, handover, later_talk, lines, queries, roster, status, verdicts
from assistant.conversation.calls.relaying import CALL_COMMAND
from assistant.conversation.core import timing, wording
from assistant.conversation.core.desk import DISPATCHERS, STAFF, TITLES, Desk
from assistant.conversation.core.limits import MAX_RECORDING_BYTES, MAX_RECORDING_SECONDS, MAX_TEXT_CHARACTERS
from assistant.conversation.core.messages import Incoming, RefusedError
from assistant.conversation.guidance import catalogue, drafts, drills, duties, privacy
from assistant.desk.staff import people
from assistant.logbook import clock
from assistant.logbook.queries.people import Person, Role

STRANGER = "Non sei abilitato. Chiedi un codice al responsabile e scrivi /start CODICE."
_EVERYONE = frozenset(Role)
_DRIVERS = frozenset({Role.DRIVER})
_LEARNERS = STAFF | {Role.TRAINER}


@dataclass(frozen=True, slots=True)
class Command:
    run: Callable[[Desk, Person, str], None]
    roles: frozenset[Role]
    help: str = ""
    """Empty for one that is reached by buttons, and for a former name."""
    perishable: bool = False
    """It transmits or confirms something, so it is void if it waited long at Telegram."""


def _help(desk: Desk, person: Person, _: str = "") -> None:
    rows = [f"/{name} · {one.help}" for name, one in COMMANDS.items() if one.help and person.role in one.roles]
    if person.role in STAFF:
        rows.append("\nIn chiamata manda un vocale o un testo: lo inoltro subito e verifico la ripetizione.")
    desk.tell(person.id, "\n".join([*rows, "Inteso è un ausilio: non autorizza alcun movimento."]))


def _sign_in_code(desk: Desk, person: Person, _: str) -> None:
    code, life = people.sign_in_code(desk.logbook, person.id).code, wording.duration(people.SIGN_IN_CODE_LIFE)
    desk.tell(person.id, f"Codice per le pagine di revisione, valido una volta per {life}:\n{code}", stored=False)


def _sign_on(desk: Desk, driver: Person, words: str) -> None:
    roster.sign_on(desk, driver, words)
    drills.mention_those_set(desk, driver)


def _show_status(desk: Desk, person: Person, words: str) -> None:
    status.show(desk, person, words)
    drills.mention_those_set(desk, person)


def _choose_line(desk: Desk, person: Person, words: str) -> None:
    if person.role == Role.DRIVER:
        roster.choose_line(desk, person, words)
    else:
        handover.choose(desk, person, words)
        drills.mention_those_set(desk, person)


def _withdraw(desk: Desk, person: Person, entry: str) -> None:
    if entry or not roster.drop_unrouted(desk, person.id):
        later_talk.withdraw(desk, person, entry)


def _judge_drill(desk: Desk, person: Person, word: str) -> None:
    inbox.send(desk, person, drills.judgement(desk, person, word))


COMMANDS = {
    "treno": Command(_sign_on, _DRIVERS, "prendi servizio o subentra: /treno 8642"),
    "chiama": Command(roster.call, DISPATCHERS, "scegli il treno: /chiama 8642"),
    "linea": Command(_choose_line, STAFF, "scegli la tua linea"),
    "procedura": Command(drafts.begin, STAFF, "componi la frase esatta"),
    "formula": Command(catalogue.show, _EVERYONE, "mostra una formula: /formula CTC02"),
    "stato": Command(_show_status, _EVERYONE, "che cosa è aperto"),
    "annulla": Command(status.cancel, _LEARNERS, "annulla ciò che è aperto, o l'ultimo ordine che hai dato"),
    "esercitazione": Command(drills.begin, _LEARNERS, "allenati: /esercitazione, o /esercitazione CTC01"),
    "esci": Command(status.leave, _LEARNERS, "lascia l'esercitazione o la frase in corso"),
    "fine": Command(roster.sign_off, STAFF, "lascia il servizio"),
    "accesso": Command(_sign_in_code, _EVERYONE, "codice per le pagine di revisione"),
    "privacy": Command(privacy.show, _EVERYONE, "l'informativa sui tuoi dati"),
    "aiuto": Command(_help, _EVERYONE, "i comandi per il tuo ruolo"),
    "help": Command(_help, _EVERYONE),
    "esercizio": Command(drills.begin, _LEARNERS),
    "ritira": Command(_withdraw, STAFF),
    "comunque": Command(inbox.send_anyway, DISPATCHERS, perishable=True),
    "voce": Command(drafts.pick, STAFF),
    "invia": Command(drafts.send, STAFF, perishable=True),
    "conferma": Command(verdicts.confirm, STAFF, perishable=True),
    "respingi": Command(verdicts.reject, STAFF),
    "vale": Command(queries.uphold, STAFF, perishable=True),
    "partea": Command(duties.part_a, DISPATCHERS, perishable=True),
    "attiguo": Command(duties.adjacent_track_stopped, DISPATCHERS, perishable=True),
    "esonero": Command(duties.waiver, DISPATCHERS),
    "preso": Command(alerts.take_up, DISPATCHERS),
    "parteb": Command(duties.part_b, _DRIVERS),
    "risposta": Command(_judge_drill, _LEARNERS),
}


def handle(desk: Desk, person: Person | None, message: Incoming) -> None:
    if not message.private:
        raise RefusedError("Funziono solo in chat privata.")
    name, words = _command(message)
    if name == "start" and words and not message.edited:
        return _enrol(desk, message.account, words)
    if not person:
        raise RefusedError(STRANGER)
    _check(message)
    desk = lines.desk_of(desk, person)
    if name is None:
        return _say(desk, person, message)
    if name not in COMMANDS and catalogue.named(name, desk.checker.procedures):
        name, words = "procedura", name  # Telegram makes «/CTC01» in a menu something to tap.
    command = COMMANDS.get("aiuto" if name == "start" else name)
    if not command or person.role not in command.roles:
        raise RefusedError(f"{'Comando non previsto per il tuo ruolo' if command else 'Comando sconosciuto'}: /aiuto.")
    if command.perishable and timing.is_stale(desk, clock.now() - timing.sent_at(desk, message)):
        raise RefusedError("Non eseguito: ero fermo, e il comando può essere vecchio. Se serve ancora, premi di nuovo.")
    return command.run(desk, person, words)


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


def _say(desk: Desk, person: Person, message: Incoming) -> None:
    if drafts.takes(desk, person, message):
        return
    command, _, train = (message.quoted or "").partition(" ")
    if command == CALL_COMMAND and person.role in DISPATCHERS and train != desk.post(person.id).train:
        # They answered one train's message while connected to another, and only they know which they meant.
        raise RefusedError(
            f"Non inoltrato: rispondi al treno {train}, ma non sei in linea con quello.", *roster.call_buttons(desk)
        )
    inbox.send(desk, person, message)


def _enrol(desk: Desk, account: int, code: str) -> None:
    """A wrong code raises nothing, because the count of guesses must be kept."""
    person = people.enrol(desk.logbook, code, account)
    if isinstance(person, people.Refusal):
        wait = f" Riprova tra {wording.duration(person.wait)}." if person.wait else ""
        desk.answer(account, f"Codice non accettato.{wait}")
        return
    first_step = " Prendi servizio con /treno NUMERO." if person.role == Role.DRIVER else ""
    desk.tell(person.id, f"Benvenuto, {person.name} ({TITLES[person.role]}).{first_step} I comandi: /aiuto.")
    privacy.show_at_enrolment(desk, person)
    if person.role in DISPATCHERS and (desk.has_several_lines or not desk.holder()):
        handover.choose(desk, person, "")
    drills.mention_those_set(desk, person)
