"""Whether one turn after a good readback withdraws, stops, conditions or changes the order."""

from collections.abc import Iterator, Sequence

from assistant.readback.attempt import Attempt
from assistant.readback.call import Speaker
from assistant.readback.message import Message
from assistant.readback.repeated_words import units_of
from assistant.readback.talk.changed_values import Agreed
from phrasebook.italian import dictionary, verbs
from phrasebook.italian.tokens import Token
from phrasebook.matching.talk import Talk


def undoes(attempt: Attempt, message: Message, previous: Message, left: set[int]) -> bool:
    """`left` holds the places of the tokens that are no small talk."""
    assert attempt.reply
    book, tokens, by_driver = message.book, message.tokens, message.speaker == Speaker.DRIVER
    reading = attempt.reply.reading
    if set(message.reading.codes) - set(reading.codes) or (attempt.procedure.refusable and message.says("refuse")):
        return True
    goes_on = previous is attempt.reply and not attempt.from_sender(message)
    if goes_on and (
        (tokens[0].letter and not tokens[0].light and tokens[0].weighty) or _opens_with(book.talk, "qualifies", tokens)
    ):
        return True
    if not by_driver and _withholds_leave(message, previous):
        return True
    unprompted = has_authority(attempt, message) and not previous.asks
    agreed = Agreed(reading, book)
    for sentence in _parts(tokens, range(len(tokens)), at_commas=False):
        about_us = [
            part for part in _parts(tokens, sentence, at_commas=True) if not _of_another_train(tokens, part, agreed)
        ]
        said = [tokens[index] for part in about_us for index in part]
        fresh = [index in left for part in about_us for index in part]
        if any(fresh) and _has_a_cue(book.talk, said, fresh, by_driver):
            return True
        if any(fresh) and has_authority(attempt, message) and _reopens(book.talk, said, fresh, agreed, by_driver):
            return True
        for part in (part for part in about_us if left.intersection(part)):
            clause = tokens[part.start : part.stop]
            if not by_driver and _commands(book.talk, clause, said, unprompted=unprompted):
                return True
            if agreed.is_changed_by(clause, by_driver=by_driver, answers_a_question=previous.asks_for_news):
                return True
            if agreed.is_denied_by([tokens[index] for index in part if index in left]):
                return True
    return False


def _withholds_leave(answer: Message, question: Message) -> bool:
    talk = answer.book.talk
    asked = question.speaker != answer.speaker and question.asks and talk.cues("asks_leave", question.tokens)
    return bool(asked) and not _opens_with(talk, "grants", answer.tokens)


def _commands(talk: Talk, clause: Sequence[Token], sentence: Sequence[Token], *, unprompted: bool) -> bool:
    """For a dispatcher's clause."""
    stops = range(len(clause)) in talk.cues("stops_alone", clause)
    return stops or (unprompted and _is_curt(talk, clause)) or _tells_how_to_move(talk, clause, sentence)


def _tells_how_to_move(talk: Talk, clause: Sequence[Token], sentence: Sequence[Token]) -> bool:
    if "?" in clause[-1].mark or not talk.cues("tells_to_move", clause):
        return False
    return not talk.cues("lets_go", clause) and not talk.cues("call_backs", sentence)


def _is_a_question(tokens: Sequence[Token], fresh: Sequence[bool]) -> bool:
    """An «intesi?» on the end of a sentence does not make it one."""
    *_, last = _parts(tokens, range(len(tokens)), at_commas=True)
    return "?" in tokens[-1].mark and any(fresh[index] for index in last)


def _is_curt(talk: Talk, clause: Sequence[Token]) -> bool:
    """A command or a denial with no object can only be about the order."""
    words = [token.word for token in clause if not token.light]
    if "?" in clause[-1].mark:
        return False
    if len(words) == 1 and verbs.may_command(words[0]):
        lemmas = dictionary.lemmas(words[0])
        return bool(lemmas) and all(map(verbs.is_infinitive, lemmas))
    return range(len(clause)) in talk.cues("curt", clause)


def has_authority(attempt: Attempt, message: Message) -> bool:
    """Whoever gave the order can change it, and so can the dispatcher who granted a request."""
    return attempt.from_sender(message) or (attempt.procedure.refusable and message.speaker != Speaker.DRIVER)


def _reopens(talk: Talk, tokens: Sequence[Token], fresh: Sequence[bool], agreed: Agreed, by_driver: bool) -> bool:
    def found(name: str) -> bool:
        return any(fresh[index] for cue in talk.cues(name, tokens) for index in cue)

    if found("regrets") or (found("otherwise") and agreed.is_spoken_of(tokens)):
        return True
    if by_driver:  # Who may well speak of the consent just given, and of acting on it.
        return False
    innocent = _is_a_question(tokens, fresh) or talk.cues("keeps_the_order", tokens) or talk.cues("call_backs", tokens)
    news = [token for token, is_fresh in zip(tokens, fresh, strict=True) if is_fresh and not token.light]
    return (found("names_the_order") or agreed.is_added_to_by(news)) and not innocent


def _has_a_cue(talk: Talk, tokens: Sequence[Token], fresh: Sequence[bool], by_driver: bool) -> bool:
    def found(name: str) -> list[range]:
        return [cue for cue in talk.cues(name, tokens) if any(fresh[index] for index in cue)]

    if found("withdraws"):
        return True
    if by_driver:
        return bool(found("refuses"))
    whens = talk.cues("when", tokens)

    def is_subordinate(cue: range) -> bool:
        return any(when.start <= cue.start <= when.stop + 1 for when in whens)

    call_backs = [cue for cue in talk.cues("call_backs", tokens) if not is_subordinate(cue)]
    orders = [cue for cue in found("stops") if fresh[cue.start]] + (
        [] if _is_a_question(tokens, fresh) else found("conditions")
    )
    return any(
        not call_backs or not (is_subordinate(cue) or any(call.start in cue for call in call_backs)) for cue in orders
    )


def _opens_with(talk: Talk, name: str, tokens: Sequence[Token]) -> bool:
    opens = any(all(token.light for token in tokens[: cue.start]) for cue in talk.cues(name, tokens))
    return opens and not talk.cues("call_backs", tokens)


def _parts(tokens: Sequence[Token], within: range, at_commas: bool) -> Iterator[range]:
    start = within.start
    for index in within:
        token = tokens[index]
        in_a_figure = token.number and index + 1 < len(tokens) and tokens[index + 1].number
        ends = (token.pause and not in_a_figure) if at_commas else token.ends_a_sentence and token.word != "binario"
        if (ends and not token.light) or index + 1 == within.stop:
            yield range(start, index + 1)
            start = index + 1


def _of_another_train(tokens: Sequence[Token], part: range, agreed: Agreed) -> bool:
    """Whether its subject is another train: «il 2204 è soppresso»."""
    said = [unit.word for unit in units_of(tokens, part)]
    named = said[:1] == ["treno"]
    number = "".join(said[named : named + 1])
    return number.isdigit() and (named or len(number) > 3) and number != agreed.train and len(said) > named + 1
