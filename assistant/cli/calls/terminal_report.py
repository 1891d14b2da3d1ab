"""Prints a report in the terminal: one line for a good readback, and both messages side by side for any other."""

import shutil
import textwrap
from collections import Counter
from dataclasses import dataclass, field

import click

from assistant.cli.shared.common import printable
from assistant.readback.report import Exchange, Finding, Report, Verdict
from phrasebook.user_input import InputError

_COLOURS = {Verdict.COMPLETE: "green", Verdict.UNCERTAIN: "yellow"}
_MEANINGS = {
    Verdict.MISMATCH: "The readback differs from the order.",
    Verdict.INCOMPLETE: "Something required was not said.",
    Verdict.UNANSWERED: "The other party did not reply.",
    Verdict.UNCERTAIN: "No sure answer: listen again, or have it repeated.",
}


def show_report(report: Report) -> None:
    source = printable(click.format_filename(report.call.source))
    if not report.exchanges:
        click.echo(f"{click.style('NO EXCHANGE', bold=True)} {source}")
    for exchange in report.exchanges:
        verdict = click.style(f"{exchange.verdict.upper():<11}", _COLOURS.get(exchange.verdict, "red"), bold=True)
        click.echo(f"{verdict} {source}  {printable(_summary(exchange))}")
        if exchange.verdict != Verdict.COMPLETE:
            from assistant.cli.calls.side_by_side import show_sides  # Good readbacks and JSON do not wait for Rich.

            click.echo(f"  {_MEANINGS[exchange.verdict]}")
            show_sides(exchange, report.call)
        _show_findings(exchange.findings)
    _show_findings(report.findings)
    if any(exchange.verdict != Verdict.COMPLETE for exchange in report.exchanges):
        click.echo()


def _summary(exchange: Exchange) -> str:
    train = exchange.sent("train")
    earlier = ", ".join(attempt.verdict for attempt in exchange.attempts)
    attempt = f"attempt {len(exchange.attempts) + 1} (before: {earlier})"
    return ", ".join(filter(None, [exchange.procedure, train and f"train {train}", earlier and attempt]))


def _show_findings(findings: tuple[Finding, ...]) -> None:
    for finding in findings:
        text = printable(f"{finding.rule}: {finding.message} ({finding.source})")
        width = shutil.get_terminal_size().columns
        click.secho(textwrap.fill(text, width, initial_indent="  ! ", subsequent_indent="    "), fg="yellow")


@dataclass
class Tally:
    """The totals that are printed after checking several calls."""

    calls: int = 0
    flagged: int = 0
    unread: int = 0
    earlier: int = 0
    skipped: int = 0
    verdicts: Counter[Verdict] = field(default_factory=Counter)

    def add(self, result: Report | InputError) -> None:
        self.calls += 1
        if isinstance(result, InputError):
            self.unread += 1
        else:
            self.flagged += result.flagged
            self.verdicts.update(exchange.verdict for exchange in result.exchanges)

    def add_earlier(self, flagged: bool) -> None:
        """Counts a call that an earlier run judged."""
        self.calls += 1
        self.earlier += 1
        self.flagged += flagged

    def __str__(self) -> str:
        others = {"unreadable": self.unread, "checked earlier": self.earlier}
        counts = ", ".join([f"{self.flagged} flagged", *(f"{n} {what}" for what, n in others.items() if n)])
        verdicts = ", ".join(f"{self.verdicts[v]} {v}" for v in reversed(Verdict) if self.verdicts[v])
        skipped = f" Other files skipped: {self.skipped}." * bool(self.skipped)
        return f"{self.calls} call{'s' * (self.calls != 1)}: {counts}.{skipped}" + f"\nExchanges: {verdicts}." * bool(
            verdicts
        )
