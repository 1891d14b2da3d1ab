"""Splits talk into statements by its grammar: «il primo è occupato» describes, and «ti mando sul primo» announces."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import NamedTuple

from assistant.readback.talk.changed_values import clauses_of
from phrasebook.italian.tokens import Token
from phrasebook.matching.talk_phrases import TalkPhrases


class StatementKind(StrEnum):
    """The kinds of statement. Each begins with the cue of that name in `value_cues.toml`."""

    PLAIN = "continues"
    DESCRIPTION = "describes"
    ANNOUNCEMENT = "announces"
    SET_ASIDE = "sets_aside"
    """The statement is denied, or is about an earlier order."""


class Statement(NamedTuple):
    kind: StatementKind
    tokens: Sequence[Token]


def statements_in(tokens: Sequence[Token], talk: TalkPhrases) -> Iterator[Statement]:
    """Yields the statements in the tokens. One clause may hold several, as it does in speech with no punctuation."""
    for clause in clauses_of(tokens):
        cues = sorted((cue.start, -cue.stop, kind) for kind in StatementKind for cue in talk.cues(kind, clause))
        starts, covered = [(0, StatementKind.PLAIN)], 0
        for start, minus_stop, kind in cues:
            if start >= covered:
                covered = -minus_stop
                starts.append((start, kind))
        earlier = {cue.start for cue in talk.cues("is_earlier", clause)}
        for (start, kind), (stop, following) in zip(
            starts, [*starts[1:], (len(clause), StatementKind.PLAIN)], strict=True
        ):
            if earlier.intersection(range(start + 1, stop + 1)):
                kind = StatementKind.SET_ASIDE
            elif kind == StatementKind.PLAIN and following in (StatementKind.DESCRIPTION, StatementKind.SET_ASIDE):
                kind = (
                    StatementKind.DESCRIPTION
                )  # It is the subject: «il primo | è occupato», «il primo | non è libero».
            if start < stop:
                yield Statement(kind, clause[start:stop])
