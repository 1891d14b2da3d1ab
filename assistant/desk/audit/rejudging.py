"""Judges a logged call's words again, with no less caution than the first time."""

from dataclasses import replace

from assistant.desk.chat_call_judging import LiveMessage, judge_messages, judge_on_train
from assistant.desk.checking import Checker
from assistant.desk.intake.recorders.metadata_logging import on_train
from assistant.desk.intake.spoken_date_check import with_date_check
from assistant.desk.staff.call_participants import through_the_bot
from assistant.logbook.queries.call_data_classes import Circumstances
from assistant.readback.call import Call
from assistant.readback.report import Exchange, Report


def judge_again(checker: Checker, words: Call, before: Report, known: Circumstances) -> Report:
    """Judges a call again. One from the bot is judged as the bot did, knowing the train called and earlier verdicts."""
    if not through_the_bot(known):
        return with_date_check(on_train(checker.judge(words), known.train), known)
    notes = [LiveMessage(turn, words.damage) for turn in words.turns]
    if known.train:
        given, set_aside = None, []
        for last in before.exchanges[-1:]:
            given = last.verdict if _has(last, "partial-repeat") else None
            set_aside = [turn for turn in _passed_over(last) if words.turns[turn] == before.call.turns[turn]]
        report, _ = judge_on_train(checker, words.source, notes, known.train, given, set_aside)
    else:
        report = judge_messages(checker, words.source, notes)
    return with_date_check(replace(report, call=replace(words, turns=report.call.turns)), known)


def presumed_turns(report: Report) -> set[int]:
    """Returns the turns whose speaker was only a guess. Judging again must not take that guess for a fact."""
    attempts = (attempt for exchange in report.exchanges for attempt in (*exchange.attempts, exchange))
    return {turn for attempt in attempts if _has(attempt, "speakers-unknown") for turn in attempt.reply_turns}


def _passed_over(exchange: Exchange) -> list[int]:
    """Returns the partial readbacks that a whole one replaced: turns after the order that are in no attempt."""
    if not exchange.order_turns or not exchange.reply_turns:
        return []
    counted = {turn for attempt in exchange.attempts for turn in (*attempt.order_turns, *attempt.reply_turns)}
    return [turn for turn in range(exchange.order_turns[-1] + 1, exchange.reply_turns[0]) if turn not in counted]


def _has(exchange: Exchange, rule: str) -> bool:
    return any(finding.rule == rule for finding in exchange.findings)
