"""Reads plain text: `SPEAKER: words`, under an optional title, with turns that may run over several lines.

An order has colons and names roles ("inteso dal DCO: treno…"), so a wrapped line can look like a new turn. The text
before a colon counts as a label unless it can be shown to be speech, and an unknown label is refused.
"""

import re
from collections.abc import Iterable, Iterator

from assistant.readback.call import Speaker
from assistant.transcripts.role_names import ADDRESSING, ROLE, fold, role_of
from assistant.transcripts.speaker_labels import TIMESTAMP, LabelledLine, split_label, without_timestamps
from assistant.transcripts.turns import Utterance
from phrasebook.user_input import InputError

MAX_TITLE_LINES = 12
MAX_TITLE_CHARACTERS = 160
MAX_LABEL_WORDS = 4
_TAIL_CHARACTERS = 100

_TITLE_FIELD = re.compile(
    r"(titolo|trascrizione|chiamata|comunicazion[ei]|conversazione|registrazione|esercitazione|verbale|oggetto|data|ora"
    r"|orario|durata|linea|tratta|luogo|sede|treno|procedura|not[ae]|file|fonte|partecipanti|interlocutori|esportat[oa]"
    r"|title|transcript|call|recording|subject|date|time|duration|line|train|notes|source|exported|report)\b"
)
_BEFORE_A_COLON = re.compile(
    rf"\b({ADDRESSING}|treno|condotta|prescrizion[ei]|modulo|procedura|data|ore|ora|numero|km|allarme|segnalato"
    r"|selettivo|guasta|condizioni|rallentament[oi]|concesso|firmato|testo|segue|ripeto|correggo|rettifico|attenzione"
    r"|errore|negativo|asse|boccola|binario|velocita|rotabil[ei])\b|^[a-i]( [0-9])?$"
    r"|^d?al |\b(ci o|di emme)\b|^(o|emme)$"  # The end of "dal DCO", spelled as it is said.
)
_AWAITS_A_ROLE = re.compile(rf"\b(d?all|(?:{ADDRESSING}) d?al)$")
_ADDRESS = re.compile(rf"\b(?:d?all?) (?:{ROLE})(?: \w+){{0,5}}$")
_AWAITS_A_TIME = re.compile(r"\b(ore|ora|d?alle|trasmissione)$")
_SENTENCE_END = re.compile(r"[.!?:]\W*$")
_SENTENCE_BREAK = re.compile(r"(\w{4}|\d)(?<!acch)(?<!dott)\. |\. (data|ore)\b", re.I)
_TRAIN = re.compile(r"\btren[oi]\b", re.I)
_LETTERED = re.compile(r"\. [A-Z][0-9]?$")


def utterances(lines: Iterable[tuple[int, str]], *, titled: bool = True) -> Iterator[Utterance]:
    """Yields the turns in the text. Each of `lines` comes with its line number."""
    filled = [(number, line.strip()) for number, line in lines if re.search(r"[^\W_]", line)]
    page = _ParserState(max((len(line) for _, line in filled), default=0))
    for count, (number, line) in enumerate(filled, 1):
        opening = split_label(line, after_gap=titled and (page.turn is None or number > page.number + 1))
        if opening and page.begins_turn(opening, number, titled):
            if page.turn:
                yield page.turn
            page.begin(opening, number)
        elif page.turn:
            page.carry_on(line)
        elif not titled or len(line) > MAX_TITLE_CHARACTERS:
            raise InputError(f"line {number}: no speaker: write “DCO: words”")
        elif count > MAX_TITLE_LINES:
            raise InputError(
                f"line {filled[0][0]}: no speaker in the first {count} lines, and a title has {MAX_TITLE_LINES} "
                "at most: shorten it, or write “DCO: words”"
            )
        page.number, page.length = number, len(line)
    if page.turn:
        yield page.turn


def is_title(lines: list[str]) -> bool:
    return len(lines) <= MAX_TITLE_LINES and all(len(line) <= MAX_TITLE_CHARACTERS for line in lines)


def awaits_a_time(line: str) -> bool:
    return bool(_AWAITS_A_TIME.search(fold(line[-_TAIL_CHARACTERS:])))


def is_unlabelled_speech(lines: list[tuple[int, str]]) -> bool:
    """Returns whether this is talk about a train in which no line has a speaker."""
    tail, last = "", -1
    for number, line in lines:
        opening = split_label(line, after_gap=number > last + 1 or not tail)
        if opening and _is_label(opening.label, tail):
            return False
        tail, last = f"{tail} {without_timestamps(line)}"[-_TAIL_CHARACTERS:], number
    return any(_TRAIN.search(line) for _, line in lines)


def _is_label(label: str, tail: str) -> bool:
    mid_sentence = tail and not _SENTENCE_END.search(tail)
    if mid_sentence and (_AWAITS_A_ROLE.search(fold(tail)) or _ADDRESS.search(fold(f"{tail} {label}"))):
        return False
    if role_of(label):
        return not _SENTENCE_BREAK.search(label)
    return _is_short(label) and not _BEFORE_A_COLON.search(fold(label)) and not (mid_sentence and label[0].islower())


class _ParserState:
    """Remembers the lines that were read so far, which decide whether the next line opens a turn."""

    def __init__(self, width: int) -> None:
        self.turn: Utterance | None = None
        self.number = self.length = 0
        """The number and the length of the previous line."""
        self._width = width
        self._wraps = False
        self._labels: set[str] = set()
        self._tail = ""

    def begin(self, opening: LabelledLine, number: int) -> None:
        self.turn, self._tail = Utterance(f"line {number}", opening.label, [], opening.stamped), ""
        self._labels.add(fold(opening.label))
        self._add(opening.words)

    def carry_on(self, line: str) -> None:
        if not TIMESTAMP.fullmatch(line) or awaits_a_time(self._tail):
            self._wraps |= bool(self._tail) and not _SENTENCE_END.search(self._tail)
            self._add(line)

    def begins_turn(self, opening: LabelledLine, number: int, titled: bool) -> bool:
        label, role = fold(opening.label), role_of(opening.label)
        if self.turn is None:
            return bool(role) or (_is_short(opening.label) and not (titled and _TITLE_FIELD.match(label)))
        mid_sentence = not _SENTENCE_END.search(self._tail)
        if opening.stamped and awaits_a_time(self._tail):
            return bool(role and opening.words.strip())
        if opening.stamped and (role or _is_short(opening.label)):
            return bool(role) or not _BEFORE_A_COLON.search(label)
        if role:
            return not self._is_addressed(role, opening.label, mid_sentence)
        if label in self._labels:
            return True
        if not _is_short(opening.label) or _BEFORE_A_COLON.search(label):
            return False
        return not (mid_sentence and (self._ends_address(label) or self._was_wrapped(opening.label, number)))

    def _add(self, words: str) -> None:
        assert self.turn
        self.turn.parts.append(without_timestamps(words))
        self._tail = f"{self._tail} {self.turn.parts[-1]}"[-_TAIL_CHARACTERS:].strip()

    def _is_addressed(self, role: Speaker, label: str, mid_sentence: bool) -> bool:
        """Returns whether the speaker is naming the other party, or signing, and the line broke just there."""
        assert self.turn
        speaking = role_of(self.turn.label)
        if _SENTENCE_BREAK.search(label):
            return True
        other_party = speaking is None or (speaking == Speaker.DRIVER) != (role == Speaker.DRIVER)
        return other_party and mid_sentence and bool(_AWAITS_A_ROLE.search(fold(self._tail)))

    def _ends_address(self, label: str) -> bool:
        return bool(_ADDRESS.search(f"{fold(self._tail.rpartition(':')[2])} {label}"))

    def _was_wrapped(self, label: str, number: int) -> bool:
        """Returns whether the line was wrapped: its first word did not fit above, and is not written as a label."""
        assert self.turn
        no_room = number == self.number + 1 and self.length + len(label.split()[0]) + 2 > self._width
        lower_case = label[0].islower() and self.turn.label[0].isupper()
        return (self._wraps and no_room and not label.isupper()) or (lower_case and (self._wraps or " " in label))


def _is_short(label: str) -> bool:
    return len(label.split()) <= MAX_LABEL_WORDS and not (_SENTENCE_BREAK.search(label) or _LETTERED.search(label))
