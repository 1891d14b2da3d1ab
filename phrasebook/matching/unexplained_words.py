"""Of the words that no clause read, tells those that add something from those that are harmless."""

from collections.abc import Sequence
from itertools import takewhile

from phrasebook.italian.tokens import Token
from phrasebook.italian.vocabulary import vocabulary

LONGEST_NAME = 3


def is_weighty(token: Token) -> bool:
    """Whether the word could change an order."""
    return not token.chatter and (token.number or token.word.isupper() or token.word in vocabulary().decisive)


def added_words(tokens: Sequence[Token], strays: Sequence[int], train: str | None) -> list[Token]:
    runs = _runs(tokens, [index for index in strays if not (tokens[index].chatter and tokens[index].sure)])
    if not runs:
        return []
    stray = set(strays)
    read = [index for index, token in enumerate(tokens) if index not in stray and not token.light]
    added: list[Token] = []
    for run in runs:
        said = [tokens[index] for index in run]
        before = [tokens[index] for index in read if index < run[0]]
        after = [tokens[index] for index in read if index > run[-1]]
        if read and not before:
            said = _beyond_a_greeting(said, train)
        harmless = all(token.sure for token in said) and (
            _digits(said) == train
            or _stammers(said, before, after)
            or _repeats(said, [*before, *after])
            or _names_someone(tokens, run)
        )
        if not harmless:
            added += said
    return added


def _runs(tokens: Sequence[Token], strays: Sequence[int]) -> list[list[int]]:
    runs: list[list[int]] = []
    for index in strays:
        if runs and all(token.light for token in tokens[runs[-1][-1] + 1 : index]):
            runs[-1].append(index)
        else:
            runs.append([index])
    return runs


def _digits(tokens: Sequence[Token]) -> str:
    return "".join(token.word for token in tokens)


def _beyond_a_greeting(said: list[Token], train: str | None) -> list[Token]:
    """People open with words of their own. They count only where one could change the order, or was not made out."""
    calls_the_train = _digits([token for token in said if token.number]) == train
    for token in said:
        everyday = token.word in vocabulary().small_talk_too or (token.number and calls_the_train)
        if not token.sure or (is_weighty(token) and not everyday):
            return said
    return []


def _stammers(said: list[Token], before: list[Token], after: list[Token]) -> bool:
    """A word broken off or said twice running, or the figure just given said again."""
    if all(token.number for token in said):
        return _digits(said) == _digits(list(takewhile(lambda token: token.number, reversed(before)))[::-1])
    words = [token.word for token in said]
    if len(said) == 1 and not said[0].known and after and after[0].word.startswith(words[0]):
        return True
    return words in ([token.word for token in before[-len(said) :]], [token.word for token in after[: len(said)]])


def _repeats(said: list[Token], read: list[Token]) -> bool:
    """Words of the message said again, unless they are weighty and nothing shows what they belong to."""
    if not said or f" {' '.join(t.word for t in said)} " not in f" {' '.join(t.word for t in read)} ":
        return False
    if not any(map(is_weighty, said)):
        return True
    first = said[0]
    names_a_figure = said[-1].number and not first.number and first.word not in vocabulary().negations  # "binario 3"
    return len(said) > 1 and (names_a_figure or not is_weighty(first))


def _names_someone(tokens: Sequence[Token], run: list[int]) -> bool:
    """A name after a role, as in "agente di condotta Ricci"."""
    earlier = [token for token in tokens[: run[-1]] if not token.light][-LONGEST_NAME:]
    if next((token.word for token in reversed(earlier) if token.known), None) not in vocabulary().roles:
        return False
    if any(token.capital for token in tokens):
        return all(tokens[index].capital and not tokens[index].known for index in run)
    return not any(tokens[index].known or tokens[index].near for index in run)
