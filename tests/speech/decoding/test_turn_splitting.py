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


def talk(text, start):
    return [one._replace(kind=TermKind.TALK, follows=False) for one in formula(text, start, opens=False)]


class UnclearPrints(Prints):
    """Speech that begins in `span` has this print instead."""

    def __init__(self, handover, span, direction):
        super().__init__(handover)
        self._span, self._direction = span, np.array(direction)

    def of(self, span):
        return self._direction * (span[1] - span[0]) if self._span[0] < span[0] < self._span[1] else super().of(span)


def texts(turns):
    return [(turn.channel, turn.text) for turn in turns]


LIFT = "rimuovete limitazione di velocità inserita"


def test_talk_before_a_readback_goes_with_it_if_the_longer_pause_comes_first():
    words = [
        *formula(f"treno 5318 {LIFT}", 0.0, True),
        *talk("ti ripeto", 3.6),
        *formula(f"treno 5318 {LIFT}", 4.6, True),
    ]
    turns = turns_by_voice(words, UnclearPrints(3.0, (3.0, 4.0), [0.9, 0.43]), 2)
    assert texts(turns) == [(0, f"treno 5318 {LIFT}"), (1, f"ti ripeto treno 5318 {LIFT}")]


def test_a_train_number_stays_with_its_order_though_the_same_words_sound_alike_in_both_voices():
    order = [*formula("treno 5318", 0.0, True), *formula(LIFT, 1.1, True)]
    reply = [*formula("treno 5318", 4.0, True), *formula(LIFT, 5.1, True)]
    turns = turns_by_voice([*order, *reply], UnclearPrints(3.6, (-1.0, 0.5), [0.8, 0.6]), 2)
    assert texts(turns) == [(0, f"treno 5318 {LIFT}"), (1, f"treno 5318 {LIFT}")]


def test_a_lone_yes_inside_a_readback_is_the_listeners():
    reply = [*formula("treno 5318 rimuovete limitazione di", 4.0, True), *talk("sì", 6.5)]
    words = [*formula(f"treno 5318 {LIFT}", 0.0, True), *reply, *formula("velocità inserita", 7.4, False)]
    assert texts(turns_by_voice(words, Prints(3.6), 2))[2:] == [(0, "sì"), (1, "velocità inserita")]


def test_a_readback_in_a_like_voice_is_a_turn_though_its_first_word_was_misheard():
    misheard = [one._replace(kind=TermKind.ORDINARY, follows=False) for one in formula("la gente", 4.0, False)]
    header = [one._replace(kind=TermKind.HEADER) for one in formula("di condotta inteso dal DCO", 4.8, False)]
    words = [*formula(f"treno 5318 {LIFT}", 0.0, True), *misheard, *header, *formula(f"treno 5318 {LIFT}", 6.8, False)]
    assert [turn.words[0].text for turn in turns_by_voice(words, Prints(99), 2)] == ["treno", "la"]


def test_a_header_with_nothing_after_it_stays_with_the_message_before_it():
    order = formula("treno 5318 rimuovete limitazione di velocità inserita", 0.0, opens=True)
    reply = formula("treno 5318 rimuovete limitazione di velocità inserita", 4.0, opens=True)
    header = [one._replace(kind=TermKind.HEADER) for one in formula("agente di condotta inteso dal DCO", 7.5, True)]
    assert [len(turn.words) for turn in turns_by_voice([*order, *reply, *header], Prints(3.6), 2)] == [7, 13]
