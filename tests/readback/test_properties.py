"""Over every entry of the phrasebook: a faithful readback is complete, and one that differs at all never is."""

from random import Random

import pytest

from assistant.readback.judge import judge
from assistant.readback.report import Verdict
from phrasebook.formulas.composing import join, pieces, speak
from phrasebook.formulas.model import Side
from phrasebook.formulas.random_item_values import other_value, sample
from phrasebook.italian.vocabulary import vocabulary
from tests.readback.scripts import PLACES, as_vosk, book, call

SEEDS = range(2)
FAULTS_PER_SEED = 4
ADDITIONS = ("non", "senza", "7", "destra", "a 60 km/h", "marcia a vista", "caldissimo", "partenza", "binario 61")
IMPLIED = ("segnale", "confermo", "fisso")
"""Words that some formulas let a speaker leave out, since the rest says as much."""
WAYS = {
    "written": lambda said: join([piece.text for piece in said]),
    "spoken": speak,
    "unpunctuated": lambda said: as_vosk(speak(said)),
}
# Without stops, a list of numbers or free text can run into what follows it.
EXACT_WAYS = ("written", "spoken")

every_entry = pytest.mark.parametrize("name", book().procedures)


def is_reported_as_given(item, way):
    """Free text is kept as said, and only a comma shows where an unlisted seat ends and the surname begins."""
    return item.must_echo and item.kind not in ("text", "words", *(() if way in EXACT_WAYS else ("seat", "name")))


class Exchange:
    """A sampled order, with a readback to tamper with."""

    def __init__(self, name, seed):
        self.rng = Random(f"{name} {seed}")
        self.book = book(with_places=seed % 2 == 0)
        self.procedure = self.book.procedures[name]
        self.values = sample(self.procedure, self.rng, PLACES[:8])
        self.order, self.reply = (pieces(self.procedure, self.values, side) for side in Side)
        self.repeated = [index for index, piece in enumerate(self.reply) if piece.clause.side is None]

    def judged(self, reply, way):
        sender, receiver = {"driver": "AD", "dco": "DA", "dm": "MA"}[self.procedure.started_by[0]]
        self.turns = f"{sender}: {WAYS[way](self.order)}", f"{receiver}: {WAYS[way](reply)}"
        return judge(call(*self.turns), self.book).exchanges

    def assert_never_complete(self, replies):
        for reply in self.rng.sample(replies, min(len(replies), FAULTS_PER_SEED)):
            exchanges = self.judged(reply, self.rng.choice(list(WAYS)))
            assert Verdict.COMPLETE not in [exchange.verdict for exchange in exchanges], self.turns

    def reworded(self, index, words):
        return [*self.reply[:index], self.reply[index]._replace(text=" ".join(words)), *self.reply[index + 1 :]]

    def words(self):
        """Each word of the repeated text: its piece, the piece's words, its place among them, and its tokens."""
        for index in self.repeated:
            words = self.reply[index].text.split()
            for at, word in enumerate(words):
                yield index, words, at, [token.word for token in self.book.lexicon.wording(word)]


@pytest.mark.slow
@every_entry
def test_a_composed_sentence_reads_back_to_its_items_and_is_complete(name):
    for seed in SEEDS:
        made = Exchange(name, seed)
        for way in WAYS if made.procedure.coded else EXACT_WAYS:
            (exchange,) = made.judged(made.reply, way)
            assert (exchange.procedure, exchange.faults, exchange.verdict) == (name, {}, "complete"), made.turns
            for piece in made.order:
                if piece.name in made.values and is_reported_as_given(made.procedure.items[piece.name], way):
                    assert exchange.sent(piece.name).lower() == made.values[piece.name].lower(), made.turns


@pytest.mark.slow
@every_entry
def test_a_changed_item_is_never_complete(name):
    for seed in SEEDS:
        made = Exchange(name, seed)
        replies = []
        for item in dict.fromkeys(made.reply[index].name for index in made.repeated):
            if item in made.values and item != "code" and made.procedure.items[item].must_echo:
                other = other_value(made.procedure.items[item], made.values[item], made.rng, PLACES[:8])
                replies += [pieces(made.procedure, made.values | {item: other}, Side.REPLY)] if other else []
        made.assert_never_complete(replies)


@pytest.mark.slow
@every_entry
def test_a_dropped_item_is_never_complete(name):
    for seed in SEEDS:
        made = Exchange(name, seed)
        items = dict.fromkeys(made.reply[index].name for index in made.repeated)
        required = [item for item in items if item and made.procedure.items[item].must_echo]
        unlabelled = [piece for piece in made.reply if piece.kind != "label"]  # A label would stand in for its list.
        made.assert_never_complete([[piece for piece in unlabelled if piece.name != item] for item in required])


@pytest.mark.slow
@every_entry
def test_a_meaningful_word_changed_or_dropped_is_never_complete(name):
    rivals, negations = vocabulary().rivals, vocabulary().negations
    for seed in SEEDS:
        made = Exchange(name, seed)
        replies = []
        for index, words, at, tokens in made.words():
            if made.reply[index].kind == "label" or not tokens:
                continue
            others = [*rivals.get(tokens[-1], ()), *([str(int(tokens[0]) + 1)] if tokens[0].isdigit() else [])]
            replies += [made.reworded(index, [*words[:at], other, *words[at + 1 :]]) for other in others[:1]]
            if tokens[-1] in negations or (tokens[-1] in rivals and tokens[-1] not in IMPLIED):
                replies.append(made.reworded(index, [*words[:at], *words[at + 1 :]]))
        made.assert_never_complete(replies)


@pytest.mark.slow
@every_entry
def test_an_added_word_is_never_complete(name):
    for seed in SEEDS:
        made = Exchange(name, seed)
        said = WAYS["written"](made.reply).lower()
        additions = [addition for addition in ADDITIONS if addition not in said]
        made.assert_never_complete(
            [
                made.reworded(index, [*words[: at + 1], made.rng.choice(additions), *words[at + 1 :]])
                for index, words, at, _ in made.words()
            ]
        )


@every_entry
@pytest.mark.parametrize("who", "DA")
def test_no_readback_is_complete_until_the_talk_after_it_is_known_to_be_harmless(name, who):
    exchange = Exchange(name, 0)
    exchange.judged(exchange.reply, "written")
    report = judge(call(*exchange.turns, f"{who}: Io però faccio a modo mio."), exchange.book)
    assert [one.verdict for one in report.exchanges] == [Verdict.UNCERTAIN]
