"""Where the words allow a change of speaker, with two voices that are rather alike."""

import numpy as np
import pytest

from assistant.speech.decoding.grammar.graph import Boundary
from assistant.speech.decoding.grammar.terms import TermKind
from assistant.speech.decoding.transcript_formatting import TranscriptWord
from assistant.speech.decoding.turn_splitting import turns_by_voice
from phrasebook.italian.tokens import Word


class Prints:
    """The first voice speaks until `handover`, and the second after it."""

    whitening = np.eye(2)

    def __init__(self, handover):
        self._handover = handover

    def of(self, span):
        return np.array([1.0, 0.0] if span[0] < self._handover else [0.6, 0.8]) * (span[1] - span[0])


def formula(text, start, opens):
    return [
        TranscriptWord(
            Word(word, at := start + 0.4 * n, at + 0.4), Boundary.MESSAGE * (opens and not n), True, TermKind.WORDING
        )
        for n, word in enumerate(text.split())
    ]


@pytest.mark.parametrize(("pause", "turns"), [(0.8, 2), (2.5, 3)])
def test_after_a_long_pause_the_words_that_end_a_clause_may_be_the_other_partys(pause, turns):
    asked = formula("treno 5318 rimuovete limitazione di velocità il suo numero", 0.0, opens=True)
    answer = formula("7 barra 22", 3.6 + pause, opens=False)
    reply = formula("treno 5318 rimuovete limitazione di velocità inserita", 20.0, opens=True)
    assert len(turns_by_voice([*asked, *answer, *reply], Prints(3.6), 2)) == turns


def test_a_header_with_nothing_after_it_stays_with_the_message_before_it():
    order = formula("treno 5318 rimuovete limitazione di velocità inserita", 0.0, opens=True)
    reply = formula("treno 5318 rimuovete limitazione di velocità inserita", 4.0, opens=True)
    header = [one._replace(kind=TermKind.HEADER) for one in formula("agente di condotta inteso dal DCO", 7.5, True)]
    assert [len(turn.words) for turn in turns_by_voice([*order, *reply, *header], Prints(3.6), 2)] == [7, 13]
