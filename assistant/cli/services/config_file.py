"""Reads the config file of `inteso run` and `inteso doctor`. Secrets come from the environment, never from it."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from assistant.bot.client_and_retries import TOKEN_VARIABLE
from assistant.cli.shared.common import default_home, printable
from assistant.conversation.core.limits import MAX_WAIT_SECONDS, Waits
from assistant.desk.intake.line_checkers import Lines
from assistant.desk.intake.recorders.metadata_lookup import MetadataLookup
from assistant.desk.intake.recorders.watching import SETTLE_SECONDS, WAIT_SECONDS, Recorder
from assistant.desk.privacy.policy import MAX_NOTICE_LENGTH, MAX_RETENTION_DAYS, Policy
from assistant.review.server import DEFAULT_HOST, DEFAULT_PORT
from assistant.speech.acoustic.catalogue import CATALOGUE, Engine
from assistant.telephone.settings import RecorderSettings, Telephone
from assistant.trackside.events import ROME
from assistant.trackside.feed_source import (
    DEFAULT_SILENCE_SECONDS,
    PASSWORD_VARIABLE,
    USER_VARIABLE,
    Broker,
    FeedSource,
    locate,
)
from assistant.trackside.line import load_line
from phrasebook.user_input import InputError, read_text, read_toml

_SECRETS = {"token": TOKEN_VARIABLE, "password": PASSWORD_VARIABLE, "mqtt_password": PASSWORD_VARIABLE}


def _plain(text: str) -> str:
    if printable(text) != text:
        raise ValueError("holds a control character; write a Windows path between 'single quotes'")
    return text


def _no_switch(days: object) -> object:
    if isinstance(days, bool):  # It would be read as one day.
        raise ValueError("give a number of days, or leave the key out")
    return days


_Text = Annotated[str, Field(min_length=1), AfterValidator(_plain)]
_Seconds = Annotated[int, Field(ge=1, le=MAX_WAIT_SECONDS)]
_Days = Annotated[int, Field(ge=1, le=MAX_RETENTION_DAYS), BeforeValidator(_no_switch)]


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", str_strip_whitespace=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_secrets(cls, table: object) -> object:
        for key, variable in _SECRETS.items():
            if isinstance(table, dict) and key in table:
                raise ValueError(f"give the {key} in {variable}, not in this file")
        return table


class BotTable(_Table):
    remind: _Seconds = Waits().reminder.seconds
    unanswered: _Seconds = Waits().unanswered.seconds

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.remind >= self.unanswered:
            raise ValueError("remind must be shorter than unanswered")
        return self

    @property
    def waits(self) -> Waits:
        return Waits(timedelta(seconds=self.remind), timedelta(seconds=self.unanswered))


class FeedTable(_Table):
    address: _Text
    line: _Text | None = None
    silence: Annotated[float, Field(gt=0)] = DEFAULT_SILENCE_SECONDS
    mqtt_user: _Text | None = None
    mqtt_ca: _Text | None = None
    mqtt_cert: _Text | None = None
    mqtt_key: _Text | None = None
    mqtt_client_id: _Text | None = None


class PagesTable(_Table):
    host: _Text = DEFAULT_HOST
    port: Annotated[int, Field(ge=0, le=65535)] = DEFAULT_PORT


class RecorderTable(_Table):
    folder: _Text
    line: _Text | None = None
    pattern: _Text | None = None
    columns: dict[str, _Text] = {}
    timezone: _Text = ROME.key
    settle: Annotated[float, Field(ge=0.1, le=86_400)] = SETTLE_SECONDS
    wait: Annotated[float, Field(ge=0, le=7 * 86_400)] = WAIT_SECONDS


class RetentionTable(_Table):
    audio_days: _Days | None = None
    transcript_days: _Days | None = None
    identity_days: _Days | None = None


class PrivacyTable(_Table):
    notice: _Text | None = None
    rankings: bool = True
    personal_statistics: bool = True


class TelephoneTable(RecorderSettings):
    line: _Text | None = None


def _one_or_more(tables: object) -> object:
    """Accepts both `[feed]`, for one table, and `[[feed]]`, for several."""
    return [tables] if isinstance(tables, dict) else tables


class ConfigFile(_Table):
    home: _Text | None = None
    line: _Text | None = None
    lines: tuple[_Text, ...] = ()
    phrasebooks: tuple[_Text, ...] = ()
    engine: Engine | None = None
    model: _Text | None = None
    administrator: _Text | None = None
    bot: BotTable | None = None
    feed: Annotated[tuple[FeedTable, ...], BeforeValidator(_one_or_more)] = ()
    recorder: Annotated[tuple[RecorderTable, ...], BeforeValidator(_one_or_more)] = ()
    telephone: Annotated[tuple[TelephoneTable, ...], BeforeValidator(_one_or_more)] = ()
    pages: PagesTable | None = None
    retention: RetentionTable = RetentionTable()
    privacy: PrivacyTable = PrivacyTable()


class Config:
    """A loaded config file. Its relative paths are resolved against the file's own folder."""

    def __init__(self, path: Path) -> None:
        file, self._folder = _read(path), path.absolute().parent
        if not (file.bot or file.feed or file.pages or file.recorder or file.telephone):
            raise InputError(f"{path}: nothing to run; add a [bot], [feed], [recorder], [telephone] or [pages] table")
        self.bot, self.pages, self.engine = file.bot, file.pages, file.engine
        self.administrator, self.policy = file.administrator, _policy(path, file)
        self.home = self._path(file.home) if file.home else default_home()
        tables: list[FeedTable | RecorderTable | TelephoneTable] = [*file.feed, *file.recorder, *file.telephone]
        named = (file.line, *file.lines, *(table.line for table in tables))  # Any line that a table names is held too.
        self.line_files = tuple(dict.fromkeys(self._path(name) for name in named if name))
        self.line = next(iter(self.line_files), None)
        self.phrasebooks = tuple(map(self._path, file.phrasebooks))
        self.model = self._model(file.model) if file.model else None
        with _naming(f"{path}: feed"):
            self.feeds = {self._path(one.line) if one.line else self.line: self._source(one) for one in file.feed}
            if len(self.feeds) < len(file.feed):
                raise InputError("two feeds are of one line; give each its own `line`")
        self.feed = self.feeds.get(self.line)
        with _naming(f"{path}: recorder"):
            self.recorders = _labelled([self._recorder(table) for table in file.recorder])
        with _naming(f"{path}: telephone"):
            self.telephones = [self._telephone(table) for table in file.telephone]
            if len({one.line for one in self.telephones}) < len(self.telephones):
                raise InputError("two telephones are of one line; give each its own `line`")

    def lines(self) -> Lines:
        """Loads the lines, in the order of `line_files`."""
        return Lines.load(self.line_files, self.phrasebooks, self.engine, self.model)

    def _recorder(self, table: RecorderTable) -> Recorder:
        folder = self._path(table.folder)
        if self.home.resolve().is_relative_to(folder.resolve()):
            raise InputError("the home is inside this folder, so the logbook's own audio would be taken for calls")
        line = load_line(self._path(table.line)).name if table.line else None
        return Recorder(
            folder, MetadataLookup.of(table.pattern, table.columns, table.timezone), line, table.settle, table.wait
        )

    def _telephone(self, table: TelephoneTable) -> Telephone:
        """With several lines, the calls of a telephone that names no line are judged with no line file."""
        file = self._path(table.line) if table.line else self.line if len(self.line_files) == 1 else None
        return Telephone(RecorderSettings(**table.model_dump(exclude={"line"})), load_line(file).name if file else None)

    def _path(self, name: str | Path) -> Path:
        return self._folder / os.path.expanduser(name)  # noqa: PTH111 (Path.expanduser raises on an unknown user)

    def _model(self, name: str) -> Path:
        return Path(name) if name in CATALOGUE and not self._path(name).exists() else self._path(name)

    def _source(self, feed: FeedTable) -> FeedSource:
        origin = locate(
            feed.address,
            username=feed.mqtt_user or os.environ.get(USER_VARIABLE),
            password=os.environ.get(PASSWORD_VARIABLE),
            ca_file=self._path(feed.mqtt_ca) if feed.mqtt_ca else None,
            cert_file=self._path(feed.mqtt_cert) if feed.mqtt_cert else None,
            key_file=self._path(feed.mqtt_key) if feed.mqtt_key else None,
        )
        placed = replace(origin, client_id=feed.mqtt_client_id) if isinstance(origin, Broker) else self._path(origin)
        return FeedSource(placed, feed.silence)


def read_policy(path: Path) -> Policy:
    """Reads the privacy policy from a config, which need not have any service to run."""
    if not (file := _read(path)).model_fields_set & {"retention", "privacy"}:
        raise InputError(f"{path}: has no [retention] or [privacy] table; write an empty one for the defaults")
    return _policy(path, file)


def _policy(path: Path, file: ConfigFile) -> Policy:
    notice = None
    if name := file.privacy.notice:
        with _naming(f"{path}: privacy.notice"):
            text = read_text(path.absolute().parent / os.path.expanduser(name))  # noqa: PTH111
            if not 0 < len(notice := "\n".join(text.splitlines()).strip()) <= MAX_NOTICE_LENGTH:
                raise InputError(f"{name} must hold 1 to {MAX_NOTICE_LENGTH:,} characters of plain text")
    return Policy(**file.retention.model_dump(), **file.privacy.model_dump(exclude={"notice"}), notice=notice)


def _labelled(recorders: list[Recorder]) -> list[Recorder]:
    """Labels recorders by the folder's name alone, since `/health` is public. Equal names are numbered."""
    names = [one.folder.name for one in recorders]
    labels = (f"{name} {number}" if names.count(name) > 1 else name for number, name in enumerate(names, 1))
    return [replace(one, label=label) for one, label in zip(recorders, labels, strict=True)]


def _read(path: Path) -> ConfigFile:
    try:
        return read_toml(path, ConfigFile)
    except InputError as error:  # Whoever wrote one table knows of no first.
        raise InputError(re.sub(r": (feed|recorder|telephone)\.1\b", r": \1", str(error))) from error


@contextmanager
def _naming(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
