"""Words a verdict, or what was understood of an order, for someone with one hand free."""

import re
from collections.abc import Iterable, Sequence
from datetime import timedelta

from assistant.conversation.core.limits import MAX_RECORDING_SECONDS
from assistant.readback.report import Exchange, Finding, Item, Report, Status, Verdict

MAX_FAULTS_SHOWN = 8
MAX_QUOTED_CHARACTERS = 160
PAPER = "Usate i moduli cartacei (§2.8)."
TOO_LONG = f"Il vocale supera i {MAX_RECORDING_SECONDS // 60} minuti: mandane uno più breve."

_MARKS = {
    Verdict.MISMATCH: "⛔",
    Verdict.INCOMPLETE: "⚠️",
    Verdict.UNANSWERED: "⏰",
    Verdict.UNCERTAIN: "❓",
    Verdict.COMPLETE: "✅",
}
_ALL_CLEAR = re.compile(rf"\b{Verdict.COMPLETE.italian}\b", re.IGNORECASE)


def verdict(exchange: Exchange, subject: str, findings: Iterable[Finding], *more: str) -> str:
    """The verdict's word comes first. No other verdict holds that of a good one, which a glance might catch."""
    lines = [f"{exchange.verdict.italian.capitalize()} {_MARKS[exchange.verdict]} {exchange.procedure}, {subject}"]
    if exchange.order_turns and exchange.reply_turns:
        lines += faults(exchange)
    text = "\n".join(filter(None, [*lines, *breaches(findings), *more]))
    return text if exchange.verdict == Verdict.COMPLETE else _ALL_CLEAR.sub("compl.", text)


def damage(report: Report) -> list[Finding]:
    """The one cause of an uncertain verdict that the exchange itself does not hold."""
    return [finding for finding in report.findings if finding.rule == "damaged-recording"]


def breaches(findings: Iterable[Finding]) -> list[str]:
    return [f"• {finding.message_it} ({finding.source})" for finding in findings]


def faults(exchange: Exchange) -> list[str]:
    items = sorted(exchange.faults.values(), key=lambda item: item.status != Status.MISMATCH)
    unsaid = [item.label for item in items if item.status == Status.MISSING and item.sent and not item.read_back]
    if len(unsaid) > MAX_FAULTS_SHOWN // 2:
        lines = [_fault(item) for item in items if item.label not in unsaid]
        return [*lines[:MAX_FAULTS_SHOWN], f"• Non ripetuti: {', '.join(unsaid)}"]
    others = [item.label for item in items[MAX_FAULTS_SHOWN:]]
    return [*map(_fault, items[:MAX_FAULTS_SHOWN]), *([f"• Inoltre: {', '.join(others)}"] if others else [])]


def _fault(item: Item) -> str:
    if not item.sent and not item.read_back:
        return f"• {item.label}: {'non si capisce' if item.status == Status.UNCERTAIN else 'manca'}"
    sent = f"trasmesso {quoted(item.sent)}" if item.sent else "non trasmesso"
    read_back = f"ripetuto {quoted(item.read_back)}" if item.read_back else "non ripetuto"
    return f"• {item.label}: {sent}, {read_back}{' (non è certo)' if item.status == Status.UNCERTAIN else ''}"


def quoted(words: str) -> str:
    return f"«{words if len(words) <= MAX_QUOTED_CHARACTERS else words[:MAX_QUOTED_CHARACTERS] + '…'}»"


def understood(exchange: Exchange, train: str, missing: Sequence[str], unsure: Sequence[str], *, again: bool) -> str:
    said = [f"• {item.label}: {item.sent}" for name, item in exchange.items.items() if item.sent and name != "code"]
    lines = [f"Inoltrato: {exchange.procedure}, treno {train}. Ho capito:", *said, *breaches(exchange.findings)]
    gaps = {"⚠️ Manca": ", ".join(missing), "❓ Non è certo": ", ".join(unsure)}
    lines += [f"{title}: {labels}." for title, labels in gaps.items() if labels]
    if again or missing:
        advice = "Ritrasmetti tutto da capo."
    else:
        advice = "Ritrasmetti, oppure ascolta tu la ripetizione." if unsure else "Attendo la ripetizione."
    return "\n".join([*lines, advice])


def duration(span: timedelta) -> str:
    seconds = max(1, round(span.total_seconds()))
    return f"{seconds} s" if seconds < 120 else f"{round(seconds / 60)} min"
