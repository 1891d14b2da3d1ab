"""`inteso chat`: the bot's conversation in a terminal, with one person playing both parts."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory
from uuid import uuid4

import click

from assistant.cli.shared.common import (
    PATH,
    complain,
    engine_option,
    line_option,
    model_option,
    phrasebook_option,
    printable,
)
from assistant.conversation.calls.voice_note_transcription import hear
from assistant.conversation.core.context import PendingWork, Settings
from assistant.conversation.core.messages import Button, Incoming, Outcome, Recording, Reply
from assistant.conversation.service import Conversation
from assistant.desk.checking import Checker
from assistant.desk.intake.line_checkers import Lines
from assistant.desk.staff import enrolment
from assistant.logbook import clock
from assistant.logbook.queries.people import Role, person_on_telegram
from assistant.logbook.store import Logbook
from assistant.trackside.events import Event
from assistant.trackside.feed_parsing import read_feed
from assistant.transcripts.role_names import bare_role
from phrasebook.user_input import MAX_TEXT_BYTES, InputError, decode, encoding_of

# Real Telegram users never have a negative id. The surnames are invented.
ACCOUNTS = {Role.DCO: -1, Role.DM: -2, Role.DRIVER: -3}
NAMES = {Role.DCO: "Prova Marino", Role.DM: "Prova Fontana", Role.DRIVER: "Prova Esposito"}
LABELS = {Role.DCO: "DCO", Role.DM: "DM", Role.DRIVER: "AdC"}
GUIDE = """Start a line with DCO:, DM: or AdC: to change part. #2 presses button 2, @FILE sends a voice note.
The driver is on train {train}. Try /procedura, /esercitazione or /aiuto. Ctrl-D ends."""


@click.command()
@click.option("--role", type=click.Choice(list(map(str, ACCOUNTS))), default="dco", help="The part to start in.")
@click.option("--train", default="8642", show_default=True, help="The train that the driver is signed on to.")
@click.option("--home", type=PATH, help="Keep the exchanges, as drills, in this folder's logbook. By default, nothing.")
@click.option("--feed", type=PATH, help="A feed file whose duties the dispatcher is told of at the start.")
@line_option
@phrasebook_option
@engine_option
@model_option
def chat(
    role: str,
    train: str,
    home: Path | None,
    feed: Path | None,
    line_file: Path | None,
    phrasebooks: tuple[Path, ...],
    engine: str | None,
    model: Path | None,
) -> None:
    """Have the bot's conversation in a terminal, as dispatcher and driver in turn."""
    if home and feed:
        raise click.UsageError("--feed cannot go with --home: a rehearsed alarm must not enter a real logbook")
    checker = Checker(line_file, phrasebooks, engine, model)
    with ExitStack() as stack:
        home = home or Path(stack.enter_context(TemporaryDirectory(prefix="inteso-")))
        terminal = _Terminal(stack.enter_context(Logbook.open(home, create=True)), checker, Role(role))
        click.echo(GUIDE.format(train=printable(train)))
        terminal.begin(train)
        for result in read_feed(feed) if feed else ():
            terminal.take_event(result) if isinstance(result, Event) else complain(str(result))
        terminal.converse()


def _piped() -> Iterator[str]:
    """Reads standard input line by line, so that a program can converse. UTF-16 must be decoded whole first."""
    stream = sys.stdin.buffer
    while line := stream.readline(MAX_TEXT_BYTES):
        try:
            yield from decode(line + stream.read(MAX_TEXT_BYTES) if encoding_of(line) else line).splitlines()
        except InputError as error:
            raise InputError(f"standard input: {error}") from error


class _Terminal:
    def __init__(self, logbook: Logbook, checker: Checker, role: Role) -> None:
        self._logbook, self._checker, self._role = logbook, checker, role
        self._conversation = Conversation(logbook, Lines(checker), Settings("chat", practice=True))
        self._buttons: list[tuple[Role, Button]] = []

    def begin(self, train: str) -> None:
        self._do(self._conversation.resume())
        self._send(Role.DRIVER, f"/treno {train}")
        self._send(Role.DM if self._role == Role.DM else Role.DCO, "/linea")

    def take_event(self, event: Event) -> None:
        self._do(self._conversation.take_event(event))

    def converse(self) -> None:
        for line in self._typed() if sys.stdin.isatty() else _piped():
            self._do(self._conversation.tick())
            self._take(line.strip())

    def _typed(self) -> Iterator[str]:
        with suppress(EOFError, KeyboardInterrupt):
            while True:
                yield input(f"{LABELS[self._role]}> ")

    def _take(self, line: str) -> None:
        label, colon, words = line.partition(":")
        if colon and (speaker := bare_role(label)):
            self._role, line = Role(speaker), words.strip()
        if line.startswith("#"):
            self._press(line[1:].strip())
        elif line.startswith("@") and not Path(line[1:]).is_file():
            complain(f"{line[1:]}: no such file")
        elif line.startswith("@"):
            self._send(self._role, None, Recording(str(Path(line[1:]).absolute()), size=Path(line[1:]).stat().st_size))
        elif line:
            self._send(self._role, line)

    def _press(self, number: str) -> None:
        if pressed := {str(index): one for index, one in enumerate(self._buttons, start=1)}.get(number):
            self._role = pressed[0]
            self._send(self._role, pressed[1].command)
        else:
            complain(f"there is no button {number}")

    def _send(self, role: Role, text: str | None, recording: Recording | None = None) -> None:
        if not person_on_telegram(self._logbook, ACCOUNTS[role]):
            enrolment.enrol(self._logbook, enrolment.invite(self._logbook, NAMES[role], role).code, ACCOUNTS[role])
        self._do(self._conversation.receive([Incoming(uuid4().hex, ACCOUNTS[role], text, recording)]))

    def _do(self, work: PendingWork) -> None:
        for reply in work.replies:
            self._show(reply)
        if work.replies:
            self._conversation.settle([Outcome(reply, clock.now()) for reply in work.replies])
        for note in work.to_hear:
            audio = Path(note.recording.file) if note.recording else None
            self._do(self._conversation.heard(note, hear(self._checker, audio if audio and audio.is_file() else None)))

    def _show(self, reply: Reply) -> None:
        role = next((role for role, account in ACCOUNTS.items() if account == reply.account), None)
        if reply.spoken or role is None:
            return
        text = f"(vocale) {reply.text}" if reply.recording else reply.text
        if reply.document:
            with NamedTemporaryFile("w", encoding="utf-8", suffix=f"-{reply.document.name}", delete=False) as file:
                file.write(reply.document.html)
            text = f"{text}: {file.name}"
        lines = [printable(line) for line in text.splitlines()]
        for button in reply.buttons:
            self._buttons.append((role, button))
            lines.append(click.style(f"[#{len(self._buttons)}] {printable(button.label)}", dim=True))
        click.echo(click.style(f"→ {LABELS[role]:<3} ", bold=True) + "\n      ".join(lines))
