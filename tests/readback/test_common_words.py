"""Puts a common Italian word anywhere in either message of any procedure, or in place of its near neighbour.

For a longer run: `pytest tests/readback/test_common_words.py --cases 100000`.
"""

import re
import tomllib
from functools import cache
from pathlib import Path
from random import Random
from typing import NamedTuple

import pytest
from wordfreq import top_n_list

from phrasebook.formulas.composing import join, pieces
from phrasebook.formulas.model import Side
from phrasebook.formulas.random_item_values import sample
from phrasebook.formulas.template import Text
from phrasebook.italian import dictionary
from phrasebook.italian.fuzzy_matching import is_same_order
from phrasebook.italian.numbers import ORDINALS, digits_of
from phrasebook.italian.phonetics import fold
from phrasebook.italian.vocabulary import vocabulary
from tests.readback.scripts import PLACES, book, call, judge

COMMON_WORDS = 5000
BATCHES = 10
LISTS = tomllib.loads(Path(__file__).with_name("allowed_words.toml").read_text("utf-8"))
IN_PLACE_OF = LISTS.pop("in_place_of")
ALLOWED = {place: {word for words in kinds.values() for word in words} for place, kinds in LISTS.items()}


class Change(NamedTuple):
    word: str
    replaced: str | None
    neighbours: list[str]
    at_a_border: bool
    dotted: bool = False


@cache
def common_words():
    return [word for word in top_n_list("it", COMMON_WORDS) if word.isalpha()]


def real_neighbours(word):
    """A run of letters that has no lemma, such as «liber», may well be an abbreviation."""
    return [near for near in dictionary.one_letter_away(fold(word)) if dictionary.lemmas(near)]


def canonical(text):
    return [str(ORDINALS.get(token.word, token.word)) for token in book().lexicon.wording(text)]


def changed(said, rng):
    """The message's words with one change. The commonest words come up most, and every one has its chance."""
    words = [(word, piece) for piece in said for word in piece.text.split()]
    texts = [word for word, _ in words]
    swappable = [at for at, (word, piece) in enumerate(words) if not (piece.name and piece.clause.side)]
    at = rng.choice(swappable)
    old = re.search(r"[^\W\d_]*(?=\W*$)", texts[at])
    if rng.random() < 1 / 3 and len(old[0]) > 1 and (near := real_neighbours(old[0])):
        word = rng.choice(near)
        texts[at] = texts[at][: old.start()] + word + texts[at][old.end() :]
        beside = [*texts[max(0, at - 1) : at], *texts[at + 1 : at + 2]]
        dotted = "." in "".join(texts[at : at + 2]).removeprefix(texts[at].rstrip("."))[:1]
        return texts, Change(word, old[0], beside, words[at][1].clause.plain, dotted)
    word, at = rng.choice(common_words()[: rng.choice([100, 1000, COMMON_WORDS])]), rng.randint(0, len(words))
    at += at < len(words) and not texts[at][0].isalnum()
    around = words[max(0, at - 1) : at + 1]
    in_the_header = all(piece.clause.plain for _, piece in around)
    border = len(around) < 2 or in_the_header or around[0][1].clause is not around[1][1].clause
    return [*texts[:at], word, *texts[at:]], Change(word, None, texts[max(0, at - 2) : at + 2], border)


def is_allowed(change, procedure):
    word, meaning, optional = fold(change.word), set(canonical(change.word)), optional_words(procedure)
    after_a_role = any(fold(other).strip(",") in vocabulary().roles for other in change.neighbours[:2])
    is_a_name = word in vocabulary().name_words | vocabulary().saints or (
        (change.at_a_border or after_a_role) and not dictionary.lemmas(word)
    )
    beside_a_person = any(other[0].isupper() or other.startswith("condotta") for other in change.neighbours)
    signs = any("/" in other for other in change.neighbours)  # Nobody repeats the number and name of a dispatch.
    if signs and change.at_a_border and (is_a_name or digits_of(word) is not None):
        return True
    if (is_a_name and beside_a_person) or (meaning and meaning <= set(canonical(" ".join(change.neighbours)))):
        return True
    if not change.replaced:
        after_a_stop = "." in change.neighbours[1:2]
        places = ["anywhere", "introducing", *["beside_the_formula"] * (change.at_a_border or after_a_stop)]
        return any(word in ALLOWED[place] for place in places) or (bool(meaning) and meaning <= optional)
    (old,), (new,) = (book().lexicon.wording(text)[-1:] or [None] for text in (change.replaced, change.word))
    may_be_dropped = old.is_stop_word or change.at_a_border or old.word in optional
    same = new and (new.word == old.word or is_same_order(new, old.word))
    may_be_added = word in ALLOWED["anywhere"] | ALLOWED["introducing"] or (bool(meaning) and meaning <= optional)
    abbreviates = change.dotted and fold(change.replaced).startswith(word)
    listed = fold(change.replaced) in IN_PLACE_OF.get(word, ())
    return bool(same) or abbreviates or listed or (may_be_dropped and may_be_added)


@cache
def optional_words(procedure):
    """Those that some way through the procedure's templates has, and the sentence as composed may lack."""
    return {
        word
        for clause in procedure.clauses
        for node in procedure.nodes(clause.template)
        if isinstance(node, Text) and (node not in clause.template or clause.side or (clause.optional and clause.plain))
        for word in canonical(node.text)
    }


def slips_through(seed):
    """The call and its change, if it was complete and should not be."""
    rng = Random(seed)
    reader = book(with_places=seed % 2 == 0)
    procedure = rng.choice(list(reader.procedures.values()))
    values = sample(procedure, rng, PLACES[:8])
    messages = [pieces(procedure, values, side) for side in Side]
    texts = [[piece.text for piece in said] for said in messages]
    side = rng.randrange(2)
    texts[side], change = changed(messages[side], rng)
    speakers = {"driver": "AD", "dco": "DA", "dm": "MA"}[procedure.started_by[0]]
    turns = [f"{speaker}: {join(words)}" for speaker, words in zip(speakers, texts, strict=True)]
    complete = any(exchange.verdict == "complete" for exchange in judge(call(*turns), reader).exchanges)
    return (change, turns[side]) if complete and not is_allowed(change, procedure) else None


@pytest.mark.slow
@pytest.mark.parametrize("batch", range(BATCHES))
def test_no_word_off_the_allowed_list_leaves_an_exchange_complete(batch, pytestconfig):
    seeds = range(batch, pytestconfig.getoption("cases"), BATCHES)
    assert list(filter(None, map(slips_through, seeds))) == []
