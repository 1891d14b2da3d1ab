"""`inteso record`: checks calls and feeds, and logs them."""

from dataclasses import asdict, dataclass, field
from datetime import date, datetime
from pathlib import Path

import click

from assistant.cli.feeds.trackside import MAX_COMPLAINTS
from assistant.cli.records.log import finding_line
from assistant.cli.shared import batch_options, common
from assistant.cli.shared.common import ALL_WELL, BAD_INPUT, FLAGGED, PATH, complain, print_json, printable
from assistant.desk.alarms.alarm_case_loading import around, load_run
from assistant.desk.alarms.crosscheck import of_alarm
from assistant.desk.alarms.event_logging import EventRecorder
from assistant.desk.audit.json_and_csv import exchange_json
from assistant.desk.checking import Checker
from assistant.desk.intake.call_logging import CallRecorder, exchanges_of, file_key, logged_call
from assistant.desk.intake.feed_files import feeds_and_calls, record_feed
from assistant.desk.intake.parallel_checking import check_all
from assistant.desk.intake.recorders.call_lists import may_be_list
from assistant.desk.intake.recorders.metadata_logging import log_listed, on_train
from assistant.desk.intake.recorders.metadata_lookup import MetadataLookup
from assistant.desk.intake.recorders.metadata_parsing import Listing
from assistant.logbook import clock
from assistant.logbook.errors import LogbookError
from assistant.logbook.queries.search import name_words
from assistant.logbook.store import Logbook
from assistant.readback.report import Finding, Report
from assistant.trackside.events import ROME, YEARS, Transit, service_day
from assistant.trackside.feed_parsing import Malformed
from assistant.trackside.line import load_line
from phrasebook.user_input import InputError

_MOMENT = click.DateTime(
    [f"%Y-%m-%d{gap}%H:%M{seconds}{zone}" for gap in " T" for seconds in ("", ":%S") for zone in ("", "%z")]
    + ["%d/%m/%Y %H:%M"]
)


@click.command()
@click.argument("paths", metavar="CALL_OR_FEED...", type=PATH, nargs=-1, required=True)
@common.home_option
@common.line_option
@click.option("--at", type=_MOMENT, metavar="TIME", help="When the calls were made, as '2026-03-02 10:32' in Italy.")
@click.option("--drill", is_flag=True, help="Log the calls as practice, apart from service.")
@click.option("--pattern", help="What the files' names say, as '{date}-{time}_{train}', or freepbx.")
@common.phrasebook_option
@common.engine_option
@common.model_option
@batch_options.jobs_option
@batch_options.scheduler_option
@common.json_option
def record(
    paths: tuple[Path, ...],
    home: Path,
    line_file: Path | None,
    at: datetime | None,
    drill: bool,
    pattern: str | None,
    phrasebooks: tuple[Path, ...],
    engine: str | None,
    model: Path | None,
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Check calls and feeds, and log them. What is already logged is skipped, so running it again resumes."""
    if at and at.year not in YEARS:
        raise click.BadParameter(f"the year must be from {YEARS[0]} to {YEARS[-1]}", param_hint="--at")
    at = at and at.replace(tzinfo=at.tzinfo or ROME)
    if at and clock.is_future(at):
        raise click.BadParameter("that time has not come yet", param_hint="--at")
    line = load_line(line_file) if line_file else None
    catalogue = MetadataLookup.of(pattern, {})
    with Logbook.open(home, create=True) as logbook:
        job = _Job(logbook, as_json, at, drill, catalogue)
        (feeds, calls), events = feeds_and_calls(paths, batch_options.tell_skipped), EventRecorder(logbook, line)
        for feed in feeds:
            job.take_feed(events, feed)
        if keys := job.not_yet_logged([path for path in calls if not job.take_list(path, path in paths)]):
            checker = Checker(line, phrasebooks, engine, model)
            recorder = CallRecorder.using(logbook, checker)
            for path, result in batch_options.with_progress(check_all(checker, list(keys), jobs, scheduler), len(keys)):
                job.take_call(recorder, path, keys[path], result)
        job.tell_findings()
    click.get_current_context().exit(job.status)


@dataclass
class _Job:
    """One run of the command. It reports a file only once that file's entries are on disk."""

    logbook: Logbook
    as_json: bool
    at: datetime | None
    drill: bool
    catalogue: MetadataLookup
    status: int = ALL_WELL
    alarmed: set[tuple[str, date]] = field(default_factory=set)

    def take_feed(self, recorder: EventRecorder, path: Path) -> None:
        events = alarms = malformed = 0

        def refuse(line: Malformed) -> None:
            nonlocal malformed
            if (malformed := malformed + 1) <= MAX_COMPLAINTS:
                self._refuse(path, str(line))

        try:
            for logged in record_feed(recorder, path, refuse):
                events += 1
                if isinstance(logged.event, Transit) and logged.event.in_alarm:
                    alarms += 1
                    self.alarmed.add((logged.event.train, service_day(logged.event.at)))
        except LogbookError:
            raise
        except InputError as error:
            self._refuse(path, str(error))
            return
        if malformed > MAX_COMPLAINTS:
            self._refuse(path, f"{path}: {malformed - MAX_COMPLAINTS:,} more lines cannot be read")
        self._tell(path, f"new events: {events}, alarms among them: {alarms}", events=events, alarms=alarms)

    def take_list(self, path: Path, asked_for: bool) -> bool:
        """Loads the file if it is a recorder's list. Returns whether it is one, and so not a call."""
        try:
            return may_be_list(path) and path.is_file() and self.catalogue.add_list(path, everywhere=asked_for)
        except InputError as error:
            self._refuse(path, str(error))
            return True

    def not_yet_logged(self, paths: list[Path]) -> dict[Path, str]:
        keys = {}
        for path in paths:
            try:
                logged = logged_call(self.logbook, path, key := file_key(path))
            except OSError as error:
                self._refuse(
                    path, f"{path}: {'the folder holds no call and no feed' if path.is_dir() else error.strerror}"
                )
                continue
            if logged:
                self._tell(path, "already logged", logged=False)
            else:
                keys[path] = key
        return keys

    def take_call(self, recorder: CallRecorder, path: Path, key: str, result: Report | InputError) -> None:
        try:
            if isinstance(result, InputError):
                raise result
            listing = Listing(self.at).over(self.catalogue.listing(path))
            if recorder.line and listing.line and name_words(listing.line) != name_words(recorder.line.name):
                raise InputError(f"{path}: is of the line {listing.line!r}; record it with that line's file")
            call = log_listed(recorder, path, key, result, listing, drill=self.drill)
        except LogbookError:
            raise
        except (InputError, OSError) as error:
            self._refuse(path, str(error))
            return
        if call is None:
            self._tell(path, "already logged", logged=False)
            return
        exchanges = exchanges_of(self.logbook, call)
        flagged = on_train(result, listing.train).flagged or any(one.report.flagged for one in exchanges)
        self.status = max(self.status, FLAGGED if flagged else ALL_WELL)
        for one in exchanges:
            if one.filing.train and (one.link.alarm or one.link.findings):
                self.alarmed.add((one.filing.train, one.link.day))
        verdicts = ", ".join(f"{one.exchange.procedure} {one.exchange.verdict}" for one in exchanges) or "no procedure"
        listed = [exchange_json(one) for one in exchanges]
        self._tell(path, f"logged as entry {call}: {verdicts}", logged=True, entry=call, exchanges=listed)

    def tell_findings(self) -> None:
        """Prints the findings about alarms.

        This comes last, since a later file may resolve an earlier one's finding.
        """
        for train, day in sorted(self.alarmed):
            run = load_run(self.logbook, train, around([day]))
            findings: list[Finding] = [
                found for case in run.linked_cases() if case.day == day for found in of_alarm(case)
            ]
            findings += [found for one in run.exchanges if one.link.day == day for found in one.link.findings]
            for finding in dict.fromkeys(findings):
                self.status = max(self.status, FLAGGED)
                if self.as_json:
                    print_json({"train": train, "day": day.isoformat(), "finding": asdict(finding)})
                else:
                    click.echo(printable(f"Train {train}, {day}: {finding_line(finding)}"))

    def _tell(self, path: Path, text: str, **facts: object) -> None:
        source = click.format_filename(path)
        if self.as_json:
            print_json({"source": source, **facts})
        else:
            click.echo(printable(f"{source}: {text}"))

    def _refuse(self, path: Path, message: str) -> None:
        self.status = BAD_INPUT
        complain(message)
        if self.as_json:
            self._tell(path, message, error=message)
