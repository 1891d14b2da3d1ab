"""Passes the notes of a dialogue or a drill to the judge, and detects a copy of the order sent as a readback."""

import re
from collections.abc import Sequence
from datetime import datetime
from functools import cache

from assistant.conversation.core.persistent_state import Dialogue, Note
from assistant.desk.chat_call_judging import LiveMessage, judge_messages, judge_on_train
from assistant.desk.checking import Checker
from assistant.logbook.queries.call_data_classes import Circumstances, Clip
from assistant.readback.call import Turn
from assistant.readback.report import Exchange, Report
from phrasebook.formulas.model import Procedure, Side
from phrasebook.formulas.template import Text, walk
from phrasebook.italian.tokens import Word
from phrasebook.matching.parse_result import Reading

MAX_HEADER_WORDS, MIN_HEADER_LETTERS = 14, 5


def judge_notes(checker: Checker, source: str, notes: Sequence[Note]) -> Report:
    return judge_messages(checker, source, _spoken(notes))


def judge_dialogue(checker: Checker, source: str, dialogue: Dialogue) -> Report:
    """Judges a dialogue. It may add to `dialogue.set_aside` the partial readbacks that a whole one has replaced."""
    notes, train = _spoken(dialogue.notes), dialogue.parties.train
    report, dialogue.set_aside = judge_on_train(checker, source, notes, train, dialogue.verdict, dialogue.set_aside)
    return report


def _spoken(notes: Sequence[Note]) -> list[LiveMessage]:
    return [LiveMessage(n.turn or Turn(n.speaker, ()), n.damage, n.seconds, n.engine, n.model) for n in notes]


def read_order(checker: Checker, notes: Sequence[Note], exchange: Exchange) -> Reading:
    words = [word for index in exchange.order_turns if (turn := notes[index].turn) for word in turn.words]
    return checker.book.read(words)


def states_a_procedure(checker: Checker, text: str) -> bool:
    return checker.book.read([Word(word) for word in text.split()]).states_a_procedure


def train_named(checker: Checker, words: Sequence[Word]) -> str | None:
    """Returns the train that an order or a readback names, or None unless that is certain."""
    reading = checker.book.read(words)
    said = reading.items.get("train", [])
    if said and said[-1].value and said[-1].sure and reading.states_a_procedure:
        return said[-1].value.lstrip("0")
    return None


def is_copy(checker: Checker, note: Note, orders: Sequence[Note], procedure: Procedure) -> bool:
    """Returns whether the note is forwarded, is the other party's own recording, or has their text pasted in."""
    return note.forwarded or any(
        note.clip == order.clip if note.recording else _is_pasted(checker, _bare(note.text), order, procedure)
        for order in orders
        if order.sender != note.sender
    )


def _is_pasted(checker: Checker, reply: list[str], order: Note, procedure: Procedure) -> bool:
    """Detects a pasted order.

    A readback may repeat the order word for word, but not its sender's header or signature.
    """
    words = _bare(order.text)
    if procedure.coded:
        verbs = _header_words(procedure, Side.ORDER) - _header_words(procedure, Side.REPLY)
        ends = [index + 1 for index, word in enumerate(words[:MAX_HEADER_WORDS]) if index and word in verbs]
        return reply == words or bool(ends and _holds(reply, words[: ends[0]]))
    if not (words and order.turn and _holds(reply, words)):
        return False
    said = checker.book.read(order.turn.words, procedure).items.values()
    return any(sayings[-1].clause.side == Side.ORDER and not sayings[-1].clause.optional for sayings in said)


def _holds(words: list[str], part: list[str]) -> bool:
    return f" {' '.join(part)} " in f" {' '.join(words)} "


@cache
def _header_words(procedure: Procedure, side: Side) -> frozenset[str]:
    """Returns the words that only this side says. Short ones are left out, as either party may use an article."""
    nodes = (node for clause in procedure.clauses if clause.side == side for node in walk(clause.template))
    words = (word for node in nodes if isinstance(node, Text) for word in _bare(node.text))
    return frozenset(word for word in words if len(word) >= MIN_HEADER_LETTERS)


def _bare(text: str) -> list[str]:
    return re.findall(r"\w+", text.casefold())


def circumstances(at: datetime, notes: Sequence[Note]) -> Circumstances:
    return Circumstances(at, audio=tuple(Clip(note.clip, (index,)) for index, note in enumerate(notes) if note.clip))
