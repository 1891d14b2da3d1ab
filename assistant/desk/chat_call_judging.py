"""Judges the messages of a live call. Unlike `inteso check`, it knows the train called and the earlier verdicts."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from assistant.desk.checking import Checker
from assistant.readback.call import Call, Turn
from assistant.readback.report import Exchange, Finding, Report, Status, Verdict
from assistant.readback.rule_findings import finding

WRONG_TRAIN = "wrong-train"
_GIVEN_BY_THE_BOT = "no-advance-notice"
_PRECEDENCE = list(Verdict)


@dataclass(frozen=True, slots=True)
class LiveMessage:
    """One message of a live call. A voice note also has its length, and the engine and model that recognised it."""

    turn: Turn
    damage: str | None = None
    seconds: float | None = None
    engine: str | None = None
    model: str | None = None


def judge_messages(
    checker: Checker, source: str, notes: Sequence[LiveMessage], set_aside: Collection[int] = ()
) -> Report:
    turns = tuple(note.turn for note in notes)
    counted = tuple(replace(turn, words=()) if index in set_aside else turn for index, turn in enumerate(turns))
    call = Call(source, counted)
    if heard := [note for note in notes if note.seconds is not None]:
        seconds = sum(note.seconds or 0 for note in heard)
        call = replace(call, seconds=seconds, engine=heard[-1].engine, model=heard[-1].model)
    report = checker.judge(call)
    if report.exchanges:
        # Damage to an earlier note does not affect a complete new attempt.
        last = report.exchanges[-1]
        bearing = [*last.order_turns, *range(min(last.reply_turns, default=len(notes)), len(notes))]
        if damage := next((notes[index].damage for index in bearing if notes[index].damage), None):
            report = checker.judge(replace(call, damage=damage))
    findings = tuple(found for found in report.findings if found.rule != _GIVEN_BY_THE_BOT)
    return replace(report, call=replace(report.call, turns=turns), findings=findings)


def judge_on_train(
    checker: Checker, source: str, notes: Sequence[LiveMessage], train: str, given: Verdict | None, set_aside: list[int]
) -> tuple[Report, list[int]]:
    """Returns the report and the turns that are now set aside. `given` is the verdict already announced."""
    report = judge_messages(checker, source, notes, set_aside)
    if given and report.exchanges and _is_patched(patched := report.exchanges[-1]):
        # The announced verdict revealed the right values, so neither message may be corrected piece by piece.
        pieces = [*set_aside, *patched.reply_turns[:-1]]
        alone = judge_messages(checker, source, notes, pieces)
        whole = [exchange for exchange in alone.exchanges[-1:] if not _is_patched(exchange)]
        if whole and whole[0].verdict in (Verdict.COMPLETE, Verdict.UNCERTAIN):
            report, set_aside = alone, pieces
        elif _PRECEDENCE.index(patched.verdict) > _PRECEDENCE.index(given):
            held = _with(patched, finding("partial-repeat"), given)
            report = replace(report, exchanges=(*report.exchanges[:-1], held))
    return replace(
        report, exchanges=tuple(with_train_check(exchange, train) for exchange in report.exchanges)
    ), set_aside


def _is_patched(exchange: Exchange) -> bool:
    """Returns whether the readback came in pieces, or the order was added to after it."""
    order, reply = exchange.order_turns, exchange.reply_turns
    return len(reply) > 1 or bool(order and reply and order[-1] > reply[-1])


def with_train_check(exchange: Exchange, train: str) -> Exchange:
    """Returns the exchange, with `wrong-train` if it names another train than the one called."""
    item = exchange.items.get("train")
    if not item or not item.sent or item.sent.lstrip("0") == train.lstrip("0"):
        return exchange
    wrong = finding(WRONG_TRAIN, named=item.sent, called=train)
    proven = exchange.reply_turns and item.status != Status.UNCERTAIN
    return _with(exchange, wrong, Verdict.MISMATCH if proven else exchange.verdict)


def _with(exchange: Exchange, breach: Finding, verdict: Verdict) -> Exchange:
    return replace(exchange, verdict=verdict, findings=tuple(dict.fromkeys([*exchange.findings, breach])))
