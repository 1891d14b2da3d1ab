"""Gives every word of an exchange its role. No exchange is `complete` unless this module accounts for all of them.

A word is unexplained until something claims it: the formula, a value, a repair, or a whole harmless phrase.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from assistant.readback.attempt import Attempt
from assistant.readback.message import Message
from assistant.readback.repeated_words import Repetitions
from assistant.readback.report import Role, Verdict
from assistant.readback.uncertain_words import is_a_likely_phrase
from phrasebook.italian.tokens import Pause, Token, tokenize
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.parse_result import Reading, TokenUse
from phrasebook.matching.talk_phrases import Position
from phrasebook.values.names_and_free_text import could_be_a_name

LONGEST_LOOK_BACK = 5
"""A harmless phrase may begin this many words before the leftover ones, among the words that the formula used."""

_PREPOSITIONS = ("da", "di", "su", "in", "con", "per", "tra", "verso")
_COUNTING = ("numero", "km", "kmh")

Roles = list[Role | None]
OpeningTest = Callable[[Message, Sequence[Token], bool], bool]
"""It returns whether the talk that opens a message is surely harmless, given whether it is made of listed phrases."""
_WORST_FIRST = (Role.UNEXPLAINED, Role.VALUE, Role.FORMULA, Role.REPAIR, Role.HARMLESS)


class Unexplained(NamedTuple):
    """A run of unexplained words, with the formula's words on either side."""

    message: Message
    tokens: list[Token]
    where: Position
    before: str | None = None
    after: str | None = None

    def is_same_as(self, other: "Unexplained") -> bool:
        """Returns whether both runs have the same words in the same place.

        In another place, a «non» denies something else.
        """
        mine, theirs = ([t.word for t in run.tokens if t.word not in vocabulary().articles] for run in (self, other))
        placed = (
            self.where == other.where == Position.OPENING or self.before == other.before or self.after == other.after
        )
        return mine == theirs and placed and all(token.sure for token in (*self.tokens, *other.tokens))


@dataclass
class WordRoles:
    """The role of every word of an attempt, and the runs of words that nothing explains."""

    roles: dict[int, list[Role]] = field(default_factory=dict)
    """The role of each word, by turn."""
    in_order: list[Unexplained] = field(default_factory=list)
    in_reply: list[Unexplained] = field(default_factory=list)
    in_talk_between: list[Unexplained] = field(default_factory=list)

    @property
    def said_by_both(self) -> bool:
        """Returns whether the readback repeats the order's extra words, and there are no others."""
        same = len(self.in_order) == len(self.in_reply) and all(
            map(Unexplained.is_same_as, self.in_order, self.in_reply)
        )
        return same and bool(self.in_order) and not self.in_talk_between

    @property
    def best_verdict(self) -> Verdict:
        unexplained = any(Role.UNEXPLAINED in roles for roles in self.roles.values())
        return Verdict.UNCERTAIN if unexplained and not self.said_by_both else Verdict.COMPLETE


def assign_roles(attempt: Attempt, is_harmless: OpeningTest) -> WordRoles:
    word_roles, repetitions = WordRoles(), Repetitions(attempt)
    talk_between = attempt.talk_between
    for message, found in ((attempt.order, word_roles.in_order), (attempt.reply, word_roles.in_reply)):
        if message and message.is_formula:
            again = attempt.is_retry or any(talk_turn.first < message.first for talk_turn in talk_between)
            found += _assign_message_roles(
                word_roles, message, repetitions, is_harmless, again=again, is_reply=message is attempt.reply
            )
        elif message:
            _assign_talk_roles(
                word_roles, attempt, message, repetitions
            )  # The formula is missing, which matters more than these words.
    for message in attempt.replaced:
        word_roles.roles |= {index: [Role.REPAIR] * len(turn.words) for index, turn in message.turns.items()}
    for message in talk_between:
        word_roles.in_talk_between += _assign_talk_roles(word_roles, attempt, message, repetitions)
    word_roles.roles = dict(sorted(word_roles.roles.items()))
    return word_roles


def _assign_message_roles(
    word_roles: WordRoles,
    message: Message,
    repetitions: Repetitions,
    is_harmless: OpeningTest,
    *,
    again: bool,
    is_reply: bool,
) -> list[Unexplained]:
    reading, talk, slots = message.reading, message.book.talk, repetitions.slots
    tokens, uses = reading.tokens, _plausible_uses(reading, repetitions.names_said_by_both)
    roles: Roles = [use and (Role.VALUE if use.is_value else Role.FORMULA) for use in uses]
    zones: dict[int, Position] = {}
    for run in _runs(uses):
        where = _positions(tokens, uses, run, again=again, is_reply=is_reply)
        zones |= dict.fromkeys(run, where[0])
        by_a_header = any(use and use.in_header for use in uses[max(0, run.start - 1) : run.stop + 1])
        wordings = [Position.WORDING, Position.HEADER] if by_a_header else [Position.WORDING]
        for start in range(max(0, run.start - LONGEST_LOOK_BACK), run.stop):
            reworded = range(start, talk.harmless(tokens, start, wordings, slots))
            if any(uses[index] and not tokens[index].is_stop_word for index in reworded):
                _claim(
                    roles, tokens, [index for index in reworded if not tokens[index].is_significant], run, Role.FORMULA
                )
            phrase = range(start, talk.harmless(tokens, start, where, slots))
            likely = Position.INSIDE not in where and _is_likely(message, tokens[phrase.start : phrase.stop])
            _claim(roles, tokens, phrase, run, Role.HARMLESS, likely)
    for run in _unclaimed(roles, tokens):
        quotes = zones[run.start] == Position.OPENING and again
        for repetition in repetitions.in_message(reading, uses, run, quotes_the_order=quotes):
            _claim(roles, tokens, repetition, run, Role.REPAIR)
    if opening := _opening_talk(reading, uses, is_reply):
        listed = not _unclaimed(roles[:opening], tokens)
        harmless = is_harmless(message, tokens[:opening], listed)
        if harmless and not listed:
            roles[:opening] = [role or Role.HARMLESS for role in roles[:opening]]
        elif listed and not harmless:
            roles[:opening] = [None if role == Role.HARMLESS else role for role in roles[:opening]]
    _claim_stop_words(roles, tokens)
    _record_roles(
        word_roles, message, [*zip(tokens, roles, strict=True), *((t, Role.REPAIR) for t in reading.retracted)]
    )
    if None not in roles:
        return []
    read = [(index, tokens[index].word) for index, use in enumerate(uses) if use and not tokens[index].is_stop_word]
    return [
        Unexplained(
            message,
            list(tokens[run.start : run.stop]),
            zones[run.start],
            next((word for index, word in reversed(read) if index < run.start), None),
            next((word for index, word in read if index > run.start), None),
        )
        for run in _runs(roles)
    ]


def _opening_talk(reading: Reading, uses: Sequence[TokenUse | None], is_reply: bool) -> int:
    """Returns how many tokens are in the sentences before the formula.

    Before an order's header, a comma ends one too.
    """
    tokens = reading.tokens
    first = next((index for index, use in enumerate(uses) if use and not tokens[index].is_stop_word), None)
    if first is None or not reading.states_a_procedure:
        return 0
    least = Pause.COMMA if not is_reply and (use := uses[first]) and use.in_header else Pause.STOP
    opening = next((end for end in range(first, 0, -1) if tokens[end - 1].pause >= least), 0)
    # «Ho sbagliato numero, scusi» reads as a correction. Within an order's opening it is talk like any other.
    within = opening and not is_reply and all(token.last < tokens[opening - 1].first for token in reading.retracted)
    return opening if within or not reading.retracted else 0


def _assign_talk_roles(
    word_roles: WordRoles, attempt: Attempt, message: Message, repetitions: Repetitions
) -> list[Unexplained]:
    tokens, party = message.tokens, Position.SENDER if attempt.from_sender(message) else Position.RECEIVER
    puts_right = repetitions.follows_trouble(message) and not repetitions.denies_the_order(message)
    where = [party, Position.RETRY] if puts_right else [party]
    roles: Roles = [None] * len(tokens)
    whole = range(len(tokens))
    for start in whole:
        phrase = range(start, message.book.talk.harmless(tokens, start, where, repetitions.slots))
        _claim(roles, tokens, phrase, whole, Role.HARMLESS, _is_likely(message, tokens[phrase.start : phrase.stop]))
    for repetition in repetitions.in_talk_turn(message, [role is None for role in roles]):
        _claim(roles, tokens, repetition, whole, Role.VALUE)
    _claim_stop_words(roles, tokens)
    _record_roles(word_roles, message, zip(tokens, roles, strict=True))
    return [Unexplained(message, tokens[run.start : run.stop], party) for run in _runs(roles)]


def _plausible_uses(reading: Reading, said_by_both: Set[str]) -> list[TokenUse | None]:
    """Returns the tokens' uses, without those of words that are implausible as a name.

    Nobody has to repeat a surname or a seat, so their slots must not absorb just any word.
    """
    uses, tokens = list(reading.uses), reading.tokens
    places = {id(token): index for index, token in enumerate(tokens)}
    for sayings in reading.items.values():
        for said in sayings:
            if said.type.kind in ("name", "seat") and not said.listed:
                words = [
                    t
                    for t in said.tokens
                    if not t.is_stop_word and t.word not in vocabulary().open_names | said_by_both
                ]
                indices = [places[id(word)] for word in words]
                alone = len(indices) == 1 and (
                    indices[0] == 0 or reading.uses[indices[0] - 1] or tokens[indices[0] - 1].is_skippable
                )
                needed = bool(alone) and said is sayings[-1] and said.type.must_echo
                for index in indices:
                    uses[index] = uses[index] if could_be_a_name(tokens, index, needed) else None
    return uses


def _positions(
    tokens: Sequence[Token], uses: Sequence[TokenUse | None], run: range, *, again: bool, is_reply: bool
) -> list[Position]:
    """Returns the position of a run of leftover words, then any other whose phrases are harmless there too."""
    before, after = (
        [use for index in side if (use := uses[index]) and not tokens[index].is_stop_word]
        for side in (range(run.start), range(run.stop, len(uses)))
    )
    if not before:
        return [Position.OPENING, Position.RETRY] if again else [Position.OPENING]
    if not after:
        return [Position.CLOSING, Position.REPLY_CLOSING] if is_reply else [Position.CLOSING]
    if before[-1].clause_index != after[0].clause_index:
        still_opening = all(use.in_header for use in before) or _only_calls_the_train(before, after)
        return [Position.PAUSE, Position.OPENING] if still_opening else [Position.PAUSE]
    set_off = tokens[run.start - 1].pause and tokens[run.stop - 1].pause
    return [Position.INSIDE, Position.PAUSE] if set_off else [Position.INSIDE]


def _only_calls_the_train(before: list[TokenUse], after: list[TokenUse]) -> bool:
    return after[0].in_header and before[0].clause_index == before[-1].clause_index


def _is_likely(message: Message, phrase: Sequence[Token]) -> bool:
    doubted = not all(token.sure for token in phrase)
    return doubted and is_a_likely_phrase(message.words[phrase[0].first : phrase[-1].last + 1])


def _claim(
    roles: Roles, tokens: Sequence[Token], phrase: Iterable[int], within: range, role: Role, likely: bool = False
) -> None:
    """Gives a role to the phrase's unclaimed tokens.

    It does nothing if one is unsure, since the phrase may have been another, unless the phrase is known to be `likely`.
    """
    claimed = [index for index in phrase if index in within and roles[index] is None]
    if likely or all(tokens[index].sure for index in claimed):
        for index in claimed:
            roles[index] = role


def _claim_stop_words(roles: Roles, tokens: Sequence[Token]) -> None:
    """Gives each article or similar word the role of the word that it leads to.

    One that leads nowhere stays unexplained.
    """
    lists = vocabulary()
    for index in reversed(range(len(tokens))):
        if roles[index] or not (token := tokens[index]).is_stop_word:
            continue
        following = tokens[index + 1] if index + 1 < len(tokens) else None
        leads_on = following and (not token.pause or token.trails_off or following.first > token.last + 1)
        if token.word == "a" and index and tokens[index - 1].number and following and following.word in _PREPOSITIONS:
            continue  # "deviatoio sei a da impegnare"
        if token.word in ("km", "kmh") and index and tokens[index - 1].number:
            roles[index] = roles[index - 1]
        elif following and leads_on and roles[index + 1]:
            counts = token.word in _COUNTING and (
                following.number or following.word.isupper() or following.word in _COUNTING
            )
            if counts or token.word in lists.articles | lists.free_links or token.word == following.word:
                roles[index] = Role.FORMULA if roles[index + 1] == Role.VALUE else roles[index + 1]


def _runs(claims: Sequence[object]) -> Iterator[range]:
    """Yields the runs of tokens that nothing has claimed."""
    unclaimed = [index for index, claim in enumerate(claims) if claim is None]
    for _, group in groupby(enumerate(unclaimed), key=lambda pair: pair[1] - pair[0]):
        indices = [index for _, index in group]
        yield range(indices[0], indices[-1] + 1)


def _unclaimed(roles: Roles, tokens: Sequence[Token]) -> list[range]:
    return [run for run in _runs(roles) if not all(tokens[index].is_stop_word for index in run)]


def _record_roles(word_roles: WordRoles, message: Message, claims: Iterable[tuple[Token, Role | None]]) -> None:
    """Converts the tokens' roles into the words' roles. A word of several tokens takes the worst of their roles."""
    found: Roles = [None] * len(message.words)
    for token, claimed in claims:
        role = claimed or Role.UNEXPLAINED
        for index in range(token.first, token.last + 1):
            found[index] = min(role, earlier, key=_WORST_FIRST.index) if (earlier := found[index]) else role
    roles = iter(
        role or (Role.HARMLESS if all(vocabulary().is_filler(t.word) for t in tokenize([word])) else Role.UNEXPLAINED)
        for word, role in zip(message.words, found, strict=True)
    )
    word_roles.roles |= {index: [next(roles) for _ in turn.words] for index, turn in message.turns.items()}
