"""Where the sounds leave a close call, Whisper's decoder weighs the readings again."""

from collections.abc import Iterator, Sequence

from assistant.speech.engines.whisper.decoder import Decoder, Hearing, Node
from assistant.speech.grammar.search import Rival, Step
from assistant.speech.grammar.terms import BY_EAR, Kind, Term

TRUST = 0.5
"""What a nat of the decoder's counts for, beside one of the ear's."""
MOST_SAY = 5.0
"""The decoder can be quite sure of a guess, so it may move a rival no further than this."""
FOR_FEWER_WORDS = 2.0
"""It skips words that do not belong, which are the very ones to catch."""
IN_FREE_SPEECH = 1.6
"""It counts for so many times more where no formula leads, since only it knows which words go together."""
FOLLOWING_WORDS = 2


def written(steps: Sequence[Step], span: range, hearing: Hearing) -> dict[int, Node]:
    """The text before each of `steps[span]`, which is what lies in the window of `hearing`, and after the last."""
    nodes = {span.start: hearing.root}
    for index in span:
        nodes[index + 1] = nodes[index].descendant(_tokens(hearing.decoder, steps[index].term, 0))
    return nodes


def reweighed(
    steps: Sequence[Step], nodes: dict[int, Node], rivals: Sequence[Rival], hearing: Hearing
) -> Iterator[Rival]:
    decoder, stop = hearing.decoder, max(nodes)
    trials = []
    for rival in rivals:
        at, after = nodes[rival.first], steps[rival.last : min(stop, rival.last + FOLLOWING_WORDS)]
        ends = len(after) < FOLLOWING_WORDS
        both = (steps[rival.first : rival.last], rival.steps)
        trials.append((at, [_endings(decoder, at, reading, after, ends) for reading in both]))
    hearing.evaluate(end.parent for _, readings in trials for ends in readings for end in ends if end.parent)
    for rival, (at, readings) in zip(rivals, trials, strict=True):
        own, other = (min(hearing.cost_between(at, end) for end in ends) for ends in readings)
        more = len(rival.steps) - (rival.last - rival.first)
        least, most = -(FOR_FEWER_WORDS if more < 0 else MOST_SAY), FOR_FEWER_WORDS if more > 0 else MOST_SAY
        if any(step.term.kind == Kind.ORDINARY for step in steps[rival.first : rival.last]) and rival.steps:
            other, own, least, most = (IN_FREE_SPEECH * one for one in (other, own, least, most))
        moved = max(least, min(most, TRUST * (other - own)))
        yield rival._replace(behind=rival.behind + moved, moved=moved)


def is_worth_asking(ours: Sequence[Step], theirs: Sequence[Step]) -> bool:
    """The decoder would bend a small station's name into a common word, and of two numbers it picks the commoner.

    After a run of digits it expects one more, and takes the listener's «sì» for «sei».
    """
    terms = [step.term for step in (*ours, *theirs)]
    to_numbers = len(ours) == len(theirs) and all(
        (own.term.text.isdigit() or own.term.text == "sì") and other.term.text.isdigit()
        for own, other in zip(ours, theirs, strict=True)
    )
    return not to_numbers and not any(term.kind in BY_EAR or term.is_a_place for term in terms)


def _tokens(decoder: Decoder, term: Term, spelling: int) -> tuple[int, ...]:
    text = term.spoken if spelling or "°" in term.text or term.text == "km" else term.text.rstrip(".")
    return decoder.encode(f" {text}") if text else ()


def _endings(decoder: Decoder, at: Node, reading: Sequence[Step], after: Sequence[Step], ends: bool) -> set[Node]:
    """The reading as written and as said: in figures, and in words."""
    rest = [*(token for step in after for token in _tokens(decoder, step.term, 0)), *[decoder.end] * ends]
    spellings = ([token for step in reading for token in _tokens(decoder, step.term, way)] for way in (0, 1))
    return {at.descendant([*tokens, *rest]) for tokens in spellings}
