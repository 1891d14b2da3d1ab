"""What the talk after a readback shows: a refusal, an order undone, or an error let through.

Talk never makes a good readback wrong. It leaves it `unsettled` where `later_talk.toml` or another value says so.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby

from assistant.readback.attempt import Attempt
from assistant.readback.call import Speaker
from assistant.readback.echoes import units_of
from assistant.readback.findings import Breach, finding
from assistant.readback.message import Message
from assistant.readback.other_values import Agreed
from assistant.readback.report import Item, Status, Verdict
from phrasebook.italian import dictionary, verbs
from phrasebook.italian.tokens import Token, as_written
from phrasebook.matching.talk import Talk, Where, figure_equal_to

MAX_QUOTED_CHARACTERS = 200


def in_the_aftermath(attempt: Attempt, verdict: Verdict, items: dict[str, Item]) -> Iterator[Breach]:
    """`verdict` is what the two messages earn by themselves."""
    from_sender = [message for message in attempt.afterwards if attempt.from_sender(message)]
    from_receiver = [message for message in attempt.afterwards if not attempt.from_sender(message)]
    answers = [*filter(None, [attempt.reply]), *from_receiver]
    if attempt.procedure.refusable and attempt.reply and attempt.reply.says("refuse"):
        yield finding("nulla-osta-refused"), Verdict.MISMATCH
    elif verdict in (Verdict.COMPLETE, Verdict.UNCERTAIN) and attempt.answered:
        yield from _after_a_good_readback(attempt)
    elif attempt.procedure.refusable and any(message.says("refuse") for message in answers):
        yield finding("nulla-osta-refused"), Verdict.MISMATCH
    elif any(message.objects for message in from_sender):
        if any(message.weighty for message in from_receiver):
            yield finding("partial-repeat"), verdict
    elif from_sender and _lets_pass(from_sender[0], items):
        yield finding("error-not-caught", verdict=verdict), verdict


def _lets_pass(answer: Message, items: dict[str, Item]) -> bool:
    """Whether the sender accepts a faulty readback, without giving any faulty item again."""
    faults = [i for i in items.values() if i.status == Status.MISMATCH or (i.sent and i.status == Status.MISSING)]
    right_words = {word.lower() for item in faults for word in (item.sent or "").split()}
    restates = any(token.weighty and token.word.lower() in right_words for token in answer.tokens)
    return bool(faults) and answer.says("accept") and not restates


def _after_a_good_readback(attempt: Attempt) -> Iterator[Breach]:
    assert attempt.reply
    later, unplaced = attempt.afterwards, []
    for previous, message in zip([attempt.reply, *later], later, strict=False):
        left = _beyond_small_talk(message, attempt.reply.reading.value("train"))
        if _doubts(attempt, message, previous) or (left and _undoes(attempt, message, previous, left)):
            yield finding("unsettled", words=_quoted([message.tokens])), Verdict.UNCERTAIN
            return
        if _has_authority(attempt, message):
            runs = groupby(range(len(message.tokens)), key=left.__contains__)
            found = ([message.tokens[index] for index in run] for is_left, run in runs if is_left)
            unplaced += [run for run in found if not _only_repeats(run, attempt.reply)]
    if unplaced:
        yield finding("later-talk", words=_quoted(unplaced)), Verdict.COMPLETE


def _beyond_small_talk(message: Message, train: str | None) -> set[int]:
    tokens, talk = message.tokens, message.book.talk
    slots = {**talk.slots, "train": figure_equal_to(train)}
    left = set(range(len(tokens)))
    for start in range(len(tokens)):
        left -= set(range(start, talk.harmless(tokens, start, [Where.LATER], slots)))
    return left if not all(tokens[index].light for index in left) else set()


def _only_repeats(run: Sequence[Token], reply: Message) -> bool:
    return {token.word for token in run if not token.light} <= {token.word for token in reply.tokens}


def _quoted(runs: Sequence[Sequence[Token]]) -> str:
    words = " … ".join(as_written(run) for run in runs if run)
    return words if len(words) <= MAX_QUOTED_CHARACTERS else f"{words[:MAX_QUOTED_CHARACTERS]}…"


def _doubts(attempt: Attempt, message: Message, previous: Message) -> bool:
    """The first words after a readback are its verdict. Later, a "no" or a lost word may be about anything."""
    senders = [said for said in attempt.afterwards if attempt.from_sender(said)]
    if previous is attempt.reply:
        lacking = message.says("lack") and attempt.from_sender(message)
        asks = message.says("repeat") and not message.says("accept")
        return message.says("reject") or message.says("deny") or asks or lacking or message.has_gap
    if message in senders[:1] and (previous.small_talk or not previous.asks):
        return message.objects or message.has_gap
    return message.says("reject")


def _undoes(attempt: Attempt, message: Message, previous: Message, left: set[int]) -> bool:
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
    may_command = not by_driver and _has_authority(attempt, message) and not previous.asks
    agreed = Agreed(reading, book)
    for sentence in _parts(tokens, range(len(tokens)), at_commas=False):
        about_us = [
            part for part in _parts(tokens, sentence, at_commas=True) if not _of_another_train(tokens, part, agreed)
        ]
        said = [tokens[index] for part in about_us for index in part]
        fresh = [index in left for part in about_us for index in part]
        if any(fresh) and _has_a_cue(book.talk, said, fresh, by_driver):
            return True
        if any(fresh) and _has_authority(attempt, message) and _reopens(book.talk, said, fresh, agreed, by_driver):
            return True
        for part in (part for part in about_us if left.intersection(part)):
            clause = tokens[part.start : part.stop]
            if not by_driver and range(len(clause)) in book.talk.cues("stops_alone", clause):
                return True
            if may_command and _is_curt(book.talk, clause):
                return True
            if not by_driver and _tells_how_to_move(book.talk, clause, said):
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


def _has_authority(attempt: Attempt, message: Message) -> bool:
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
