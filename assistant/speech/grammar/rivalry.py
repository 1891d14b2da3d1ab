"""Which rivals could change a verdict, and how far behind each must be for the reading to be sure."""

from collections.abc import Sequence
from itertools import groupby, pairwise

from assistant.speech.grammar.search import Rival, Step
from assistant.speech.grammar.terms import BY_EAR, SHORTEST_NAME, Kind
from phrasebook.italian.vocabulary import vocabulary

SURE_MARGIN = 3.0
"""In nats: over another value, over a negation, and for anything that was said outside the formula."""
PLAIN_MARGIN = 1.5
"""For the formula's words, over any other. There are thousands, so one is close by chance alone."""
STRAY_LINK = 6.0
"""What it costs for a preposition or an article to stand alone."""
TALK_IN_A_SENTENCE = 2.5
"""And for small talk to stand in the middle of other speech, with no pause."""
STRAY_OPENING = 6.0
"""And for a scrap to lead into a formula, as in «chi ordina». Inside one it would have paid for leaving it."""
APART = 0.3
"""The pause, in seconds, that sets a word apart from the one before."""

INCIDENTAL = (Kind.HEADER, Kind.TALK, Kind.SURNAME)
_STOPS = ("alt", "stop", "fermo", "ferma", "fermi", "aspetta", "aspetti", "correggo", "anzi", "annullo", "sbagliato")


def matters(steps: Sequence[Step], rival: Rival) -> bool:
    ours, theirs = steps[rival.first : rival.last], rival.steps
    kinds = {step.term.kind for step in ours if step.term.key}
    meant = [step for step in (*ours, *theirs) if step.term.key]
    if not meant or _sound_alike(steps, rival):
        return False  # «Me la» or «mela»: no listener could do better than the likelier.
    if not ours and all(step.term.text == "sì" and step.term.kind == Kind.TALK for step in meant):
        return False  # Alone in a pause. What else it could be is a rival of its own.
    if _leads_into_a_correction(steps, rival):
        return False
    if (at_a_name := _matters_at_a_name(steps, rival, kinds, meant)) is not None:
        return at_a_name
    if kinds == {Kind.FRAME} and len(theirs) <= len(ours):
        return is_weighty(theirs)
    if kinds == {Kind.TALK} == {step.term.kind for step in theirs}:
        return is_weighty(meant)
    if kinds <= {Kind.TALK}:  # So can a greeting. Run on from a formula, though, «sì» may be «sud».
        only_talk = bool(ours) and all(step.term.kind == Kind.TALK for step in ours)
        touches = _joined_to_a_formula if only_talk or kinds else _beside_a_formula
        return is_weighty(meant) or touches(steps, rival)
    return _denies(meant) or any(step.term.kind not in INCIDENTAL for step in meant)


def _leads_into_a_correction(steps: Sequence[Step], rival: Rival) -> bool:
    """«Correggo» takes the words back, whether the scrap before it was «mi» or «di»."""
    if rival.last - rival.first != 1 or rival.last == len(steps) or len(rival.steps) > 1:
        return False
    scrap, word = (step.term.text for step in steps[rival.first : rival.last + 1])
    return {word, f"{scrap} {word}"} <= {*vocabulary().corrections["sure"]} and all(map(_is_slight, rival.steps))


def _matters_at_a_name(steps: Sequence[Step], rival: Rival, kinds: set[Kind], meant: Sequence[Step]) -> bool | None:
    """A surname fits any sounds, so it always has rivals. None where the rival is not one of those."""
    ours, theirs = steps[rival.first : rival.last], rival.steps
    if kinds == {Kind.SURNAME}:
        return _negates(theirs)  # Any name can be spelt with little words.
    if theirs and all(step.term.kind == Kind.SURNAME for step in theirs):
        return is_weighty(ours)  # And any little words can be taken for a name.
    beside = (*steps[: rival.first][-1:], *steps[rival.last :][:1])
    if not (name := next((step.term.sounds for step in beside if step.term.kind == Kind.SURNAME), None)):
        return None
    contested = sum(len(step.term.sounds) for step in meant)
    if kinds <= {Kind.TALK} and contested < 4:
        return _negates(meant)  # «Marino», or «Mari no».
    too_little_left = len(name) - contested * bool(theirs) < SHORTEST_NAME  # «Bianche», or «Bi anche».
    return is_weighty(meant) if not (ours and theirs) and (too_little_left or all(s.follows for s in meant)) else None


def margin_over(steps: Sequence[Step], rival: Rival) -> float:
    expected = all(step.follows and step.term.kind not in BY_EAR for step in rival.steps)
    ours = steps[rival.first : rival.last]
    kinds = {step.term.kind for step in ours}
    off_the_script = Kind.TALK in kinds or (Kind.ORDINARY in kinds and is_weighty([*ours, *rival.steps]))
    return (
        SURE_MARGIN if expected or off_the_script or (_denies(rival.steps) and len(rival.steps) < 3) else PLAIN_MARGIN
    )


def in_contention(steps: Sequence[Step], rivals: Sequence[Rival]) -> list[Rival]:
    return [_in_context(steps, rival) for rival in rivals if matters(steps, rival)]


def _in_context(steps: Sequence[Step], rival: Rival) -> Rival:
    """The search prices each word outside a formula by itself, and knows nothing of those around."""
    ours, around = steps[rival.first : rival.last], steps[max(0, rival.first - 1) : rival.last + 1]
    pauses = [after.start - before.end >= APART for before, after in pairwise(around)]
    if len(ours) == 1 and rival.steps and all(pauses) and not ours[0].term.key and ours[0].term.kind != Kind.TALK:
        return rival._replace(behind=rival.behind - STRAY_LINK)
    if _leads_into_a_formula(steps, rival):
        return rival._replace(behind=rival.behind + STRAY_OPENING * (_is_slight(*rival.steps) - _is_slight(*ours)))
    if (
        len(around) == len(ours) + 2
        and not any(pauses)
        and around[0].term.kind == around[-1].term.kind == Kind.ORDINARY
    ):
        return rival._replace(behind=rival.behind + TALK_IN_A_SENTENCE * (_is_talk(rival.steps) - _is_talk(ours)))
    return rival


def _leads_into_a_formula(steps: Sequence[Step], rival: Rival) -> bool:
    """Whether the contest is for a formula's first word."""
    if rival.last - rival.first != 1 or len(rival.steps) != 1 or rival.last == len(steps):
        return False
    word, following = steps[rival.first : rival.last + 1]
    opens = all(step.term.kind == Kind.TALK for step in steps[: rival.first][-1:])
    return opens and following.start - word.end < APART and following.term.kind in (Kind.WORDING, Kind.HEADER)


def _is_slight(step: Step) -> bool:
    return step.term.kind == Kind.ORDINARY and len(step.term.sounds) <= 2 and not is_weighty([step])


def _is_talk(steps: Sequence[Step]) -> bool:
    return any(step.term.kind == Kind.TALK for step in steps) and not is_weighty(steps)


def _sound_alike(steps: Sequence[Step], rival: Rival) -> bool:
    """Off the script, a sound that two words share is said once: «forte vento», «forte evento»."""
    readings = (steps[rival.first : rival.last], rival.steps)
    ours, theirs = ("".join(step.term.sounds for step in reading) for reading in readings)
    if not all(reading and all(step.term.kind == Kind.ORDINARY for step in reading) for reading in readings):
        return ours == theirs
    before = "".join(step.term.sounds[-1:] for step in steps[: rival.first][-1:])
    return len({"".join(sound for sound, _ in groupby(before + sounds)) for sounds in (ours, theirs)}) == 1


def _beside_a_formula(steps: Sequence[Step], rival: Rival) -> bool:
    """A word that is harmless elsewhere, such as «poi» or «dopo», changes an order there."""
    return any(step.term.kind != Kind.TALK for step in steps[max(0, rival.first - 1) : rival.last + 1])


def _joined_to_a_formula(steps: Sequence[Step], rival: Rival) -> bool:
    around = steps[max(0, rival.first - 2) : rival.last + 1]
    borders = (pair for pair in pairwise(around) if sum(step.term.kind == Kind.TALK for step in pair) == 1)
    return any(after.start - before.end < APART and after.term.kind != Kind.HEADER for before, after in borders)


def _negates(steps: Sequence[Step]) -> bool:
    return any(step.term.text in vocabulary().negations and len(step.term.sounds) > 2 for step in steps)


def _denies(steps: Sequence[Step]) -> bool:
    return _negates(steps) or any(step.term.text == "no" for step in steps)


def is_weighty(steps: Sequence[Step]) -> bool:
    """Whether any of these words could give, change or stop an order."""
    texts = [step.term.text.lower() for step in steps]
    return _denies(steps) or any(text.isdigit() or text in _STOPS or text in vocabulary().decisive for text in texts)
