"""Formats a verdict, or the summary of an order, as a short Italian message that can be read at a glance."""

import re
from collections.abc import Iterable, Sequence
from datetime import timedelta

from assistant.conversation.core.limits import MAX_RECORDING_SECONDS
from assistant.conversation.core.prompts_file import prompts
from assistant.readback.compare import ADDED
from assistant.readback.report import Exchange, Finding, Item, Report, Status, Verdict
from phrasebook.formulas.model import Clause
from phrasebook.matching.parse_result import WORDING, ItemMention, Reading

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


def name(procedure: str) -> str:
    return prompts().names.get(procedure, procedure)


def subject(procedure: str, train: str) -> str:
    return f"{name(procedure)}, treno {train}"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def verdict(exchange: Exchange, about: str, findings: Iterable[Finding], *more: str) -> str:
    """Formats a verdict, with the verdict's name first.

    The word for "complete" is abbreviated in any other verdict, so that a glance cannot take it for an all-clear.
    """
    lines = [f"{exchange.verdict.italian.capitalize()} {_MARKS[exchange.verdict]} {name(exchange.procedure)}, {about}"]
    if exchange.order_turns and exchange.reply_turns:
        lines += faults(exchange)
    text = "\n".join(filter(None, [*lines, *breaches(findings), *more]))
    return text if exchange.verdict == Verdict.COMPLETE else _ALL_CLEAR.sub("compl.", text)


def with_warning(text: str, warning: str | None) -> str:
    """Adds a warning and removes the green mark: the readback is right, but the order must not be carried out."""
    return "\n".join(filter(None, [text.replace(_MARKS[Verdict.COMPLETE], "⚠️", 1), warning]))


def damage(report: Report) -> list[Finding]:
    """Returns any `damaged-recording` finding, the only cause of an uncertain verdict that is not in the exchange."""
    return [finding for finding in report.findings if finding.rule == "damaged-recording"]


def breaches(findings: Iterable[Finding]) -> list[str]:
    return [f"• {finding.message_it} ({finding.source})" for finding in findings if not finding.advisory]


def faults(exchange: Exchange) -> list[str]:
    added = exchange.faults.get(ADDED)
    items = [item for item in exchange.faults.values() if item is not added]
    return [*_of_items(exchange, items), *(_of_added(added) if added else ())]


def _of_added(item: Item) -> list[str]:
    places = {"nella trasmissione": item.sent, "nella ripetizione": item.read_back}
    return [f"• Parole fuori formula {where}: {quoted(words)}" for where, words in places.items() if words]


def _of_items(exchange: Exchange, items: list[Item]) -> list[str]:
    items = sorted(items, key=lambda item: item.status != Status.MISMATCH)
    unsaid = [item.label for item in items if item.status == Status.MISSING and item.sent and not item.read_back]
    if unsaid and all(
        item.status == Status.MISSING and not item.read_back
        for item in exchange.items.values()
        if item.status != Status.GIVEN
    ):
        return ["• Non è stato ripetuto nulla."]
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


def understood(
    reading: Reading, exchange: Exchange, train: str, missing: Sequence[str], unsure: Sequence[str], *, again: bool
) -> str:
    lines = [f"Inoltrato: {subject(exchange.procedure, train)}."]
    if facts := _facts(reading):
        lines.append(f"Ho capito:\n{' · '.join(facts)}")
    lines += breaches(exchange.findings)
    gaps = {"⚠️ Manca": ", ".join(missing), "❓ Non è certo": ", ".join(unsure)}
    lines += [f"{title}: {labels}." for title, labels in gaps.items() if labels]
    if again or missing:
        advice = "Ritrasmetti tutto da capo."
    else:
        advice = "Ritrasmetti, oppure ascolta tu la ripetizione." if unsure else "Attendo la ripetizione."
    return "\n".join([*lines, advice])


def _facts(reading: Reading) -> list[str]:
    """Returns the values that the receiver must repeat, each once. A row of a form counts as one."""
    rows: dict[tuple[Clause, str], list[ItemMention]] = {}
    for item, (*_, said) in reading.items.items():
        if said.value and not said.clause.side and item not in prompts().not_echoed:
            rows.setdefault((said.clause, item.rpartition("_")[2] if said.clause.repeat > 1 else ""), []).append(said)
    facts: dict[str, str] = {}
    for (clause, row), items in rows.items():
        values = [said for said in items if said.type.kind != WORDING and said.type.must_echo]
        if clause.number or row:
            told = ", ".join(
                f"{said.value}" if said.type.choices else f"{said.type.label} {said.value}" for said in values
            )
            title = f"n° {clause.number}" if clause.number else clause.label
            facts[f"{title} {row}"] = f"{title}: {told}" if told else title
        elif values:
            for said in values:
                facts.setdefault(
                    f"{said.value}" if said.type.kind == "place" else said.label, f"{said.label}: {said.value}"
                )
        elif clause.optional and not clause.plain:
            facts[clause.label] = clause.label
    return list(facts.values())


def duration(span: timedelta) -> str:
    seconds = max(1, round(span.total_seconds()))
    return f"{seconds} s" if seconds < 120 else f"{round(seconds / 60)} min"
