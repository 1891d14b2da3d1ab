"""Judges a call: finds its exchanges, and gives each a verdict and findings."""

from collections.abc import Iterator
from dataclasses import replace

from assistant.readback.answer_breaches import answer_breaches
from assistant.readback.attempt import Attempt, Dialogue
from assistant.readback.audio_quality import causes_of_doubt, is_noisy, may_be_misheard
from assistant.readback.call import Call, Speaker
from assistant.readback.compare import compare
from assistant.readback.dialogue_tracking import track_dialogue
from assistant.readback.early_hang_up_check import hang_up_findings
from assistant.readback.inspection_report_speed_check import check_against_part_a
from assistant.readback.line_scope import LineScope
from assistant.readback.message import MAX_TURNS
from assistant.readback.order_content_checks import order_findings
from assistant.readback.procedure_breaches import procedure_breaches
from assistant.readback.report import Exchange, Finding, Item, Report, Status, Verdict
from assistant.readback.rule_findings import finding
from assistant.readback.said_and_omitted_items import Party
from assistant.readback.talk.classification import TalkClassifier, talk_breaches
from assistant.readback.talk.classifier_protocol import TalkLabel, TalkModel, without_a_model
from assistant.readback.word_roles import assign_roles
from phrasebook.book import Book
from phrasebook.formulas.model import Procedure, Side
from phrasebook.italian.token_normalisation import MAX_WORDS

_PRECEDENCE = list(Verdict)
_VERDICT_OF = {
    Status.MISMATCH: Verdict.MISMATCH,
    Status.MISSING: Verdict.INCOMPLETE,
    Status.UNCERTAIN: Verdict.UNCERTAIN,
}


def judge(
    call: Call, book: Book, line_scope: LineScope | None = None, talk_model: TalkModel = without_a_model
) -> Report:
    dialogue = track_dialogue(call.turns, book)
    exchanges: list[Exchange] = []
    for thread in dialogue.threads:
        *earlier, last = (_judge_attempt(attempt, dialogue, call, line_scope, talk_model) for attempt in thread)
        procedure = thread[-1].procedure
        findings = [*last.findings, *_reference_findings(last, procedure, exchanges, book)]
        findings += check_against_part_a(last, exchanges, book)
        if thread is dialogue.threads[-1]:
            findings += hang_up_findings(thread[-1])
        if line_scope and not line_scope.uses(procedure):
            findings.append(finding("not-for-this-line", procedure=procedure.id, line=line_scope.name))
        exchanges.append(replace(last, findings=tuple(findings), attempts=tuple(earlier)))
    speakers = {index: message.speaker for message in dialogue.messages for index in message.turns}
    turns = tuple(replace(turn, speaker=turn.speaker or speakers.get(index)) for index, turn in enumerate(call.turns))
    return Report(
        replace(call, turns=turns), tuple(exchanges), tuple(_call_findings(call, dialogue)), phrasebook=book.digest
    )


def _judge_attempt(
    attempt: Attempt, dialogue: Dialogue, call: Call, line_scope: LineScope | None, talk_model: TalkModel
) -> Exchange:
    talk = TalkClassifier(attempt, talk_model)
    word_roles = assign_roles(attempt, talk.is_harmless_opening)
    order = Party(attempt.order, attempt.procedure, Side.ORDER, word_roles.in_order)
    reply = Party(attempt.reply, attempt.procedure, Side.REPLY, word_roles.in_reply)
    items = compare(order, reply, word_roles)
    found = list(procedure_breaches(attempt, order, reply, items))
    reply_turns = tuple(attempt.reply.turns) if attempt.reply else ()
    if attempt.answered and dialogue.guessed_speakers.issuperset(reply_turns):
        found.append((finding("speakers-unknown"), Verdict.UNCERTAIN))
    if attempt.overlong:
        found.append((finding("overlong", turns=MAX_TURNS, words=MAX_WORDS), Verdict.UNCERTAIN))
    verdict = _worst(
        word_roles.best_verdict, _verdict_from_items(items, attempt, order), *(at_best for _, at_best in found)
    )
    may_be_good = verdict == Verdict.COMPLETE or (verdict == Verdict.UNCERTAIN and attempt.answered)
    free_talk = list(talk.labelled_turns()) if may_be_good else []
    found += [*answer_breaches(attempt, verdict, items), *talk_breaches(free_talk, attempt)]
    verdict = _worst(verdict, *(at_best for _, at_best in found))
    audio_findings = causes_of_doubt(attempt, dialogue) if verdict != Verdict.COMPLETE else []
    if verdict == Verdict.MISMATCH and is_noisy(attempt):
        verdict = Verdict.UNCERTAIN  # Noise that hid one word may have changed another.
    elif verdict != Verdict.MISMATCH and (call.damage or audio_findings or may_be_misheard(attempt, word_roles)):
        verdict = Verdict.UNCERTAIN  # The lost audio may hold what is missing, or words that withdraw the order.
    order_turns = tuple(attempt.order.turns) if attempt.order else ()
    findings = (*(breach for breach, _ in found), *audio_findings, *order_findings(order, reply, items, line_scope))
    roles = {turn: tuple(words) for turn, words in word_roles.roles.items()}
    doubted = tuple(message.first for message, label in free_talk if label != TalkLabel.HARMLESS)
    return Exchange(
        attempt.procedure.id, verdict, attempt.sender, items, order_turns, reply_turns, findings, (), roles, doubted
    )


def _verdict_from_items(items: dict[str, Item], attempt: Attempt, order: Party) -> Verdict:
    if attempt.reply is None:
        lacking = order.missing or any(said.lost for said in order.said.values())
        return Verdict.INCOMPLETE if lacking and not order.garbled else Verdict.UNANSWERED
    return _worst(
        Verdict.COMPLETE, *(_VERDICT_OF[item.status] for item in items.values() if item.status in _VERDICT_OF)
    )


def _worst(*verdicts: Verdict) -> Verdict:
    return min(verdicts, key=_PRECEDENCE.index)


def _reference_findings(
    exchange: Exchange, procedure: Procedure, earlier: list[Exchange], book: Book
) -> Iterator[Finding]:
    cited = exchange.sent(procedure.follows) if procedure.follows else None
    if not cited:
        return
    coded = [
        e for e in earlier if book.procedures[e.procedure].coded and exchange.sent("train") in (None, e.sent("train"))
    ]
    completed = [e.procedure for e in coded if e.verdict == Verdict.COMPLETE]
    if coded and [cited] != completed[-1:]:
        yield finding("wrong-reference", cited=cited, earlier=completed[-1] if completed else "-")


def _call_findings(call: Call, dialogue: Dialogue) -> Iterator[Finding]:
    if call.damage:
        yield finding("damaged-recording", damage=call.damage)
    attempts = [attempt for thread in dialogue.threads for attempt in thread]
    for message in [*dialogue.opening_talk, *(message for attempt in attempts for message in attempt.talk_after)]:
        if not message.small_talk and message.reading.side == Side.ORDER and message.reading.value("train"):
            yield finding("unrecognised-order", turn=min(message.turns) + 1)
    first = next((attempt for attempt in attempts if attempt.procedure.coded and attempt.order), None)
    if first and first.order and first.sender != Speaker.DRIVER:
        # A recording that opens on the order itself cannot show whether notice was given.
        opening = [message for message in dialogue.messages if min(message.turns) <= min(first.order.turns)]
        if len(opening) > 1 and not any(message.says("notice") for message in opening):
            yield finding("no-advance-notice")
