"""Loads the phrasebooks in use, and parses one message at a time into a procedure and its items."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from phrasebook.formulas.loading import load_procedures
from phrasebook.formulas.model import HEADING, Procedure, Side
from phrasebook.formulas.template import Text, walk
from phrasebook.italian.token_normalisation import Lexicon
from phrasebook.italian.tokens import Pause, Token, Word
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.parse_result import Reading
from phrasebook.matching.procedure_matcher import OTHER_PROCEDURE_COST, ProcedureMatcher
from phrasebook.matching.self_corrections import apply_repairs
from phrasebook.matching.talk_phrases import TalkPhrases, small_talk_words
from phrasebook.values.names_and_free_text import Places
from phrasebook.values.numeric import digit_runs
from phrasebook.values.slot_kinds import Context, codes_in

UNNAMED_FREE_TEXT_COST = 2.0
"""The cost of reading free text where no form is named."""
UNNAMED_FORM_GAP_COST = 0.4
"""The cost of each item or word that is missing from a form that the speaker did not name. It makes a form that fits
completely the better reading.
"""
LONGEST_PREAMBLE = 30
SHORTLIST = 4
SHORTLIST_MARGIN = 2
UTTERANCE_CACHE_SIZE = 2000


class Utterance:
    """A tokenised message. It caches its reading for each procedure that it has been read as."""

    def __init__(self, tokens: list[Token], read: Callable[[list[Token], Procedure | None], Reading]) -> None:
        self.tokens, self._read = tokens, read
        self._readings: dict[Procedure | None, Reading] = {}

    def read_as(self, expected: Procedure | None) -> Reading:
        if expected not in self._readings:
            self._readings[expected] = self._read(self.tokens, expected)
        return self._readings[expected]


class Book:
    """The loaded phrasebook: its procedures, its words and the line's places. `read` parses a message."""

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
        self.talk = TalkPhrases(self.lexicon, self.places)
        self._context = Context(self.lexicon, self.places)
        self._matchers = [
            ProcedureMatcher(group, self._context) for group in (coded, *([p] for p in everything if not p.coded))
        ]
        self._matcher_of = {procedure: matcher for matcher in self._matchers for procedure in matcher.procedures}
        self.utterance: Callable[[tuple[Word, ...]], Utterance] = self._utterance

    def remember_readings(self) -> None:
        """Turns on a cache of readings.

        A live call needs it, because it reads all its messages again at each new one.
        """
        if self.utterance == self._utterance:
            self.utterance = lru_cache(UTTERANCE_CACHE_SIZE)(self._utterance)

    def read(self, words: Sequence[Word], expected: Procedure | None = None) -> Reading:
        """Parses one message into a procedure and its items.

        `expected` only chooses the procedure when several fit the words. It never supplies an item.
        """
        return self.utterance(tuple(words)).read_as(expected)

    def codes_in(self, tokens: Sequence[Token]) -> list[str]:
        return [code for _, code in codes_in(tokens, self._context)]

    def _utterance(self, words: tuple[Word, ...]) -> Utterance:
        return Utterance(self.lexicon.tokens(words), self._read)

    def _read(self, tokens: list[Token], expected: Procedure | None) -> Reading:
        def read_strictly(some: list[Token]) -> Reading | None:
            return self._read_strictly(some, expected)

        def read_best(some: list[Token]) -> Reading:
            return (
                read_strictly(some) or self._read_after_preamble(some, expected) or self._read_leniently(some, expected)
            )

        meant, struck = apply_repairs(tokens, self.lexicon, read_strictly, read_best)
        reading = read_best(meant)
        if (
            (reading.words_lost or reading.added)
            and not reading.procedure.coded
            and (reordered := _move_train_first(meant))
        ):
            reading = min(reading, read_best(reordered), key=lambda one: one.cost)
        kept = {(token.first, token.word) for token in meant}
        reading.struck, reading.retracted = struck, [t for t in tokens if (t.first, t.word) not in kept]
        return reading

    def _read_strictly(self, tokens: list[Token], expected: Procedure | None) -> Reading | None:
        """Returns the reading in which no word is missing and none is left over, or None if there is none."""
        if expected:
            return self._matcher_of[expected].read(tokens, expected, strict=True)
        if codes_in(tokens, self._context) and (reading := self._matchers[0].read(tokens, None, strict=True)):
            return reading
        readings = self._ranked(tokens, None, strict=True)
        # Any words parse strictly as free text, even a form that has a fault in it.
        return readings[0] if not all(self._matcher_of[r.procedure].free_text for r in readings) else None

    def _read_after_preamble(self, tokens: list[Token], expected: Procedure | None) -> Reading | None:
        """Looks for a whole message, with its header, that follows some opening words.

        Those words are left over, so they do not have to be forced into the formula.
        """
        for start in range(1, min(len(tokens), LONGEST_PREAMBLE)):
            if tokens[start - 1].word in self.lexicon.code_prefixes:
                break
            if tokens[start - 1].pause == Pause.STOP or tokens[start].word in vocabulary().announce_signature:
                reading = self._read_from_header(tokens[start:], expected)
                if reading and reading.side and not reading.missing(reading.side) and not reading.says_twice:
                    reading.tokens, reading.uses = tokens, [*[None] * start, *reading.uses]
                    return reading
        return None

    def _read_from_header(self, tokens: list[Token], expected: Procedure | None) -> Reading | None:
        if codes_in(tokens, self._context):
            return self._read_strictly(tokens, expected)
        if tokens[0].word in vocabulary().announce_form:
            return self._read_strictly(tokens, expected) or self._read_leniently(tokens, expected)
        return None

    def _read_leniently(self, tokens: list[Token], expected: Procedure | None) -> Reading:
        return self._ranked(tokens, expected, strict=False)[0]

    def _ranked(self, tokens: list[Token], expected: Procedure | None, strict: bool) -> list[Reading]:
        """Returns one reading for each matcher that may fit the tokens, the best first."""
        found = list(
            filter(None, (matcher.read(tokens, expected, strict) for matcher in self._shortlist(tokens, expected)))
        )
        # Free text costs a lot for each word. But if its form is named, it wins even if it looks like a prescription.
        if any(self._matcher_of[r.procedure].free_text and "mood" in r.items for r in found):
            found = [r for r in found if not _lacks_heading_and_prescriptions(r, expected)]
            found = [r for r in found if r.states_a_procedure] or found
        if any(self._is_free_text_by_name(reading, expected) for reading in found):
            found = [r for r in found if r.states_a_procedure] or found
            found = [r for r in found if self._matcher_of[r.procedure].free_text or _is_plausible_form(r, expected)]

        def rank(reading: Reading) -> tuple[float, int]:
            cost = round(reading.cost + self._prior_cost(reading, expected), 1)
            return cost, self._matchers.index(self._matcher_of[reading.procedure])

        return sorted(found, key=rank)

    def _is_free_text_by_name(self, reading: Reading, expected: Procedure | None) -> bool:
        named = HEADING in reading.whole_clauses or reading.procedure is expected
        return named and self._matcher_of[reading.procedure].free_text

    def _prior_cost(self, reading: Reading, expected: Procedure | None) -> float:
        matcher = self._matcher_of[reading.procedure]
        if expected in matcher.procedures:
            return 0.0
        cost = OTHER_PROCEDURE_COST if expected else 0.0
        if matcher.coded or HEADING in reading.whole_clauses:
            return cost
        return (
            cost
            + UNNAMED_FORM_GAP_COST * (reading.fewest_missing + reading.words_lost)
            + UNNAMED_FREE_TEXT_COST * matcher.free_text
        )

    def _shortlist(self, tokens: Sequence[Token], expected: Procedure | None) -> list[ProcedureMatcher]:
        words = {token.word for token in tokens if token.known and not token.is_stop_word and not token.number}
        words.update(
            near for token in tokens for near in (*token.near_words, *(() if token.known else token.verb_forms))
        )
        fits = {matcher: len(words & matcher.words) for matcher in self._matchers if not matcher.free_text}
        best = max(fits.values())
        close = [matcher for matcher, fit in fits.items() if fit >= best - SHORTLIST_MARGIN]
        close.sort(key=lambda matcher: (-fits[matcher], 0 if matcher.coded else len(matcher.words)))
        chosen = [self._matcher_of[expected]] if expected else []
        if close[0].coded and codes_in(tokens, self._context):
            return list(dict.fromkeys([*chosen, close[0]]))
        chosen += close[: SHORTLIST if best > SHORTLIST_MARGIN else 1]
        chosen += [matcher for matcher in self._matchers if matcher.free_text and words & matcher.cues]
        return list(dict.fromkeys(chosen))


def _lacks_heading_and_prescriptions(reading: Reading, expected: Procedure | None) -> bool:
    named = HEADING in reading.whole_clauses or reading.procedure is expected
    return "prescriptions" in reading.procedure.items and not named and "prescriptions" not in reading.items


def _is_plausible_form(reading: Reading, expected: Procedure | None) -> bool:
    """Returns whether the speaker may have meant this form rather than the free-text one.

    That is so if the form is named in full, or if none of its items is missing.
    """
    if expected:
        return (HEADING in reading.whole_clauses and reading.side == Side.ORDER) or (
            reading.procedure.coded and bool(reading.codes)
        )
    return HEADING in reading.whole_clauses or not reading.fewest_missing or bool(reading.value("prescriptions"))


def _move_train_first(tokens: list[Token]) -> list[Token] | None:
    """Moves «treno 4410» to the front of the message.

    People often say the train last in a formula that opens with it.
    """
    for start in reversed(range(1, len(tokens) - 1)):
        if tokens[start].word == "treno" and tokens[start - 1].word != "vostro":
            figure = start + 1 + (tokens[start + 1].word == "numero")
            if runs := list(digit_runs(tokens, figure, 6, ".,-")):
                train = [
                    *tokens[start : runs[-1].end - 1],
                    replace(tokens[runs[-1].end - 1], punctuation=",", no_space_after=False),
                ]
                opening = next(index for index, token in enumerate(tokens) if not token.is_skippable)
                return [*tokens[:opening], *train, *tokens[opening:start], *tokens[runs[-1].end :]]
    return None
