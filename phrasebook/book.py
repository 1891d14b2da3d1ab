"""The phrasebook in use: reads a message, on its own, into a procedure and its items."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from phrasebook.formulas.loading import load_procedures
from phrasebook.formulas.model import HEADING, Procedure, Side
from phrasebook.formulas.template import Text, walk
from phrasebook.italian.lexicon import Lexicon
from phrasebook.italian.tokens import Pause, Token, Word
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.procedure_group import OTHER_PROCEDURE, Sheet
from phrasebook.matching.reading import Reading
from phrasebook.matching.repairs import mended
from phrasebook.matching.talk import Talk, small_talk_words
from phrasebook.values.kinds import Context, codes_in
from phrasebook.values.names import Places
from phrasebook.values.numeric import digit_runs

UNNAMED_TEXT = 2.0
"""The cost of reading free text where no form is named."""
UNNAMED_GAP = 0.4
"""The cost of each item or word lacking from a form that is not named: one that fits whole is the better reading."""
LONGEST_PREAMBLE = 30
SHORTLIST = 4
SHORTLIST_MARGIN = 2
UTTERANCES_REMEMBERED = 2000


class Utterance:
    """Some words as tokens, with each reading that has been asked of them."""

    def __init__(self, tokens: list[Token], read: Callable[[list[Token], Procedure | None], Reading]) -> None:
        self.tokens, self._read = tokens, read
        self._readings: dict[Procedure | None, Reading] = {}

    def read_as(self, expected: Procedure | None) -> Reading:
        if expected not in self._readings:
            self._readings[expected] = self._read(self.tokens, expected)
        return self._readings[expected]


class Book:
    def __init__(
        self, own_files: Sequence[Path] = (), places: Iterable[str] = (), aliases: Mapping[str, str] | None = None
    ) -> None:
        self.procedures, self.digest = load_procedures(own_files)
        everything = list(self.procedures.values())
        templates = [clause.template for clause in {c for procedure in everything for c in procedure.clauses}]
        templates += [option for item in everything[0].types.values() for option in item.choices.values()]
        coded = [procedure for procedure in everything if procedure.coded]
        self.lexicon = Lexicon(
            (node.text for template in templates for node in walk(template) if isinstance(node, Text)),
            (procedure.id[:-2] for procedure in coded),
            small_talk_words(),
        )
        self.places = Places(places, self.lexicon, aliases)
        self.talk = Talk(self.lexicon, self.places)
        self._context = Context(self.lexicon, self.places)
        self._sheets = [Sheet(group, self._context) for group in (coded, *([p] for p in everything if not p.coded))]
        self._sheet_of = {procedure: sheet for sheet in self._sheets for procedure in sheet.procedures}
        self.take_in: Callable[[tuple[Word, ...]], Utterance] = self._take_in

    def remember_readings(self) -> None:
        """For a caller that reads the same messages again, as a live call does at each new one."""
        if self.take_in == self._take_in:
            self.take_in = lru_cache(UTTERANCES_REMEMBERED)(self._take_in)

    def read(self, words: Sequence[Word], expected: Procedure | None = None) -> Reading:
        """`expected` only settles which procedure the words belong to where several fit them. It supplies no item."""
        return self.take_in(tuple(words)).read_as(expected)

    def codes_in(self, tokens: Sequence[Token]) -> list[str]:
        return [code for _, code in codes_in(tokens, self._context)]

    def _take_in(self, words: tuple[Word, ...]) -> Utterance:
        return Utterance(self.lexicon.tokens(words), self._read)

    def _read(self, tokens: list[Token], expected: Procedure | None) -> Reading:
        def exactly(some: list[Token]) -> Reading | None:
            return self._exactly(some, expected)

        def anyhow(some: list[Token]) -> Reading:
            return exactly(some) or self._past_a_preamble(some, expected) or self._forgivingly(some, expected)

        meant, struck = mended(tokens, self.lexicon, exactly, anyhow)
        reading = anyhow(meant)
        if (reading.words_lost or reading.added) and not reading.procedure.coded and (reordered := _train_first(meant)):
            reading = min(reading, anyhow(reordered), key=lambda one: one.cost)
        kept = {(token.first, token.word) for token in meant}
        reading.struck, reading.retracted = struck, [t for t in tokens if (t.first, t.word) not in kept]
        return reading

    def _exactly(self, tokens: list[Token], expected: Procedure | None) -> Reading | None:
        """The reading that loses no word and leaves none over, if there is one."""
        if expected:
            return self._sheet_of[expected].read(tokens, expected, strict=True)
        if codes_in(tokens, self._context) and (reading := self._sheets[0].read(tokens, None, strict=True)):
            return reading
        readings = self._ranked(tokens, None, strict=True)
        # Anything at all reads exactly as free text, a form with a fault in it too.
        return readings[0] if not all(self._sheet_of[r.procedure].free_text for r in readings) else None

    def _past_a_preamble(self, tokens: list[Token], expected: Procedure | None) -> Reading | None:
        """A whole message, header and all, after words that are then left over: they need not be forced into it."""
        for start in range(1, min(len(tokens), LONGEST_PREAMBLE)):
            if tokens[start - 1].word in self.lexicon.code_prefixes:
                break
            if tokens[start - 1].pause == Pause.STOP or tokens[start].word in vocabulary().announce_signature:
                reading = self._headed(tokens[start:], expected)
                if reading and reading.side and not reading.missing(reading.side) and not reading.says_twice:
                    reading.tokens, reading.uses = tokens, [*[None] * start, *reading.uses]
                    return reading
        return None

    def _headed(self, tokens: list[Token], expected: Procedure | None) -> Reading | None:
        if codes_in(tokens, self._context):
            return self._exactly(tokens, expected)
        if tokens[0].word in vocabulary().announce_form:
            return self._exactly(tokens, expected) or self._forgivingly(tokens, expected)
        return None

    def _forgivingly(self, tokens: list[Token], expected: Procedure | None) -> Reading:
        return self._ranked(tokens, expected, strict=False)[0]

    def _ranked(self, tokens: list[Token], expected: Procedure | None, strict: bool) -> list[Reading]:
        """One for each sheet that may fit, the best first."""
        found = list(
            filter(None, (sheet.read(tokens, expected, strict) for sheet in self._shortlist(tokens, expected)))
        )
        # Free text is dear word for word, yet it is what a form so named holds, however like a prescription it reads.
        if any(self._sheet_of[r.procedure].free_text and "mood" in r.items for r in found):
            found = [r for r in found if not _lacks_its_name_and_list(r, expected)]
            found = [r for r in found if r.states_a_procedure] or found
        if any(self._is_free_text_by_name(reading, expected) for reading in found):
            found = [r for r in found if r.states_a_procedure] or found
            found = [r for r in found if self._sheet_of[r.procedure].free_text or _stands_as_a_form(r, expected)]

        def rank(reading: Reading) -> tuple[float, int]:
            cost = round(reading.cost + self._unlikelihood(reading, expected), 1)
            return cost, self._sheets.index(self._sheet_of[reading.procedure])

        return sorted(found, key=rank)

    def _is_free_text_by_name(self, reading: Reading, expected: Procedure | None) -> bool:
        named = HEADING in reading.whole_clauses or reading.procedure is expected
        return named and self._sheet_of[reading.procedure].free_text

    def _unlikelihood(self, reading: Reading, expected: Procedure | None) -> float:
        sheet = self._sheet_of[reading.procedure]
        if expected in sheet.procedures:
            return 0.0
        cost = OTHER_PROCEDURE if expected else 0.0
        if sheet.coded or HEADING in reading.whole_clauses:
            return cost
        return cost + UNNAMED_GAP * (reading.fewest_missing + reading.words_lost) + UNNAMED_TEXT * sheet.free_text

    def _shortlist(self, tokens: Sequence[Token], expected: Procedure | None) -> list[Sheet]:
        words = {token.word for token in tokens if token.known and not token.light and not token.number}
        words.update(near for token in tokens for near in (*token.near, *(() if token.known else token.forms)))
        fits = {sheet: len(words & sheet.words) for sheet in self._sheets if not sheet.free_text}
        best = max(fits.values())
        close = [sheet for sheet, fit in fits.items() if fit >= best - SHORTLIST_MARGIN]
        close.sort(key=lambda sheet: (-fits[sheet], 0 if sheet.coded else len(sheet.words)))
        chosen = [self._sheet_of[expected]] if expected else []
        if close[0].coded and codes_in(tokens, self._context):
            return list(dict.fromkeys([*chosen, close[0]]))
        chosen += close[: SHORTLIST if best > SHORTLIST_MARGIN else 1]
        chosen += [sheet for sheet in self._sheets if sheet.free_text and words & sheet.cues]
        return list(dict.fromkeys(chosen))


def _lacks_its_name_and_list(reading: Reading, expected: Procedure | None) -> bool:
    named = HEADING in reading.whole_clauses or reading.procedure is expected
    return "prescriptions" in reading.procedure.items and not named and "prescriptions" not in reading.items


def _stands_as_a_form(reading: Reading, expected: Procedure | None) -> bool:
    """Whether it is named in full, or lacks nothing, so that it may be meant in place of the free-text form."""
    if expected:
        return (HEADING in reading.whole_clauses and reading.side == Side.ORDER) or (
            reading.procedure.coded and bool(reading.codes)
        )
    return HEADING in reading.whole_clauses or not reading.fewest_missing or bool(reading.value("prescriptions"))


def _train_first(tokens: list[Token]) -> list[Token] | None:
    """Where a formula opens with its train, people often give it last."""
    for start in reversed(range(1, len(tokens) - 1)):
        if tokens[start].word == "treno" and tokens[start - 1].word != "vostro":
            figure = start + 1 + (tokens[start + 1].word == "numero")
            if runs := list(digit_runs(tokens, figure, 6, ".,-")):
                train = [*tokens[start : runs[-1].end - 1], replace(tokens[runs[-1].end - 1], mark=",", glued=False)]
                opening = next(index for index, token in enumerate(tokens) if not token.idle)
                return [*tokens[:opening], *train, *tokens[opening:start], *tokens[runs[-1].end :]]
    return None
