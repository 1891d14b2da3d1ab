"""`inteso doctor`: checks that the service is ready to run."""

import asyncio
import os
from collections.abc import Callable, Sequence
from pathlib import Path

import click
from click.core import ParameterSource

from assistant.bot.client_and_retries import TOKEN_VARIABLE, ApiSettings, check_webhook, identify
from assistant.cli.feeds.trackside import broker_options
from assistant.cli.services.config_file import Config
from assistant.cli.shared import common
from assistant.desk import install_checks
from assistant.desk.staff.enrolment import find_person
from assistant.logbook.store import Logbook
from assistant.telephone.port_check import check_listening
from assistant.telephone.settings import Telephone
from assistant.trackside.feed_source import Broker
from assistant.trackside.mqtt import PROBE_SECONDS, probe
from phrasebook.user_input import InputError

_COLOURS = {"ok": "green", "skipped": "yellow", "failed": "red"}


@click.command()
@click.argument("config_file", metavar="[CONFIG]", type=common.PATH, required=False)
@common.home_option
@common.lines_option
@common.phrasebook_option
@common.engine_option
@common.model_option
@common.json_option
@click.option(
    "--feed", metavar="URL", multiple=True, callback=common.only_one, help="A broker to try: mqtt://HOST/TOPIC."
)
@broker_options
def doctor(
    config_file: Path | None,
    home: Path,
    line_files: Sequence[Path],
    phrasebooks: tuple[Path, ...],
    engine: str | None,
    model: Path | None,
    as_json: bool,
    feed: Path | Broker | None,
) -> None:
    """Check the models, Telegram, brokers, lines, recorders, telephone, logbook and disk, as they are set."""
    context, has_bot = click.get_current_context(), bool(os.environ.get(TOKEN_VARIABLE))
    origins, folders, administrator = [feed] if feed else [], list[Path](), None
    telephones: list[Telephone] = []
    if config_file:
        config = Config(config_file)
        home = home if context.get_parameter_source("home") == ParameterSource.COMMANDLINE else config.home
        line_files, phrasebooks = line_files or list(config.line_files), phrasebooks or config.phrasebooks
        engine, model, has_bot = engine or config.engine, model or config.model, bool(config.bot)
        origins = origins or [source.origin for source in config.feeds.values()]
        folders, administrator = [recorder.folder for recorder in config.recorders], config.administrator
        telephones = config.telephones
    checks: dict[str, Callable[[], str | None]] = {
        "model": lambda: install_checks.check_model(engine, model),
        "token": lambda: f"accepted, for {asyncio.run(identify(ApiSettings.from_environment()))}" if has_bot else None,
        "line": lambda: "; ".join(install_checks.check_line(one, phrasebooks) for one in line_files or (None,)),
        "logbook": lambda: install_checks.check_logbook(home),
        "disk": lambda: install_checks.check_disk(home),
        "webhook": lambda: asyncio.run(check_webhook(ApiSettings.from_environment())) if has_bot else None,
        "broker": lambda: _check_brokers([one for one in origins if isinstance(one, Broker)]),
        "recorder": lambda: "; ".join(map(install_checks.check_recorder, folders)),
        "telephone": lambda: "; ".join(map(check_listening, telephones)),
        "talk": install_checks.check_talk_model,
        "admin": lambda: administrator and _check_administrator(home, administrator, has_bot),
    }
    statuses = [_tell(name, *_outcome(check), as_json) for name, check in checks.items()]
    context.exit(common.FLAGGED if "failed" in statuses else common.ALL_WELL)


class _UnprovenError(Exception):
    """A check found no fault, but could not show that all is well."""


def _check_brokers(brokers: Sequence[Broker]) -> str:
    async def probe_all() -> list[bool]:
        return await asyncio.gather(*map(probe, brokers))

    if quiet := [str(broker) for broker, heard in zip(brokers, asyncio.run(probe_all()), strict=True) if not heard]:
        raise _UnprovenError(
            f"{', '.join(quiet)}: granted at QoS 1, but no message came in {PROBE_SECONDS:g} s, so the right to read "
            "is not proven; a broker may grant a topic that its ACL forbids"
        )
    return "; ".join(f"{broker} grants the topic at QoS 1, and delivers it" for broker in brokers)


def _check_administrator(home: Path, who: str, has_bot: bool) -> str:
    with Logbook.open(home) as logbook:
        person = find_person(logbook, who)
    if not has_bot or person.telegram is None:
        raise InputError(f"{person.name} cannot be told of an outage: that needs a [bot], and their /start in it")
    return f"{person.name} is told when a part stops"


def _outcome(check: Callable[[], str | None]) -> tuple[str, str]:
    try:
        found = check()
    except _UnprovenError as doubt:
        return "skipped", str(doubt)
    except (InputError, OSError) as error:
        return "failed", str(error)
    return ("ok", found) if found else ("skipped", "not in use")


def _tell(name: str, status: str, detail: str, as_json: bool) -> str:
    detail = click.format_filename(detail)
    if as_json:
        common.print_json({"check": name, "status": status, "detail": detail})
    else:
        click.echo(f"{click.style(f'{status:<8}', _COLOURS[status], bold=True)} {name:<9} {common.printable(detail)}")
    return status
