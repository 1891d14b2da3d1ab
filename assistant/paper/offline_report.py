"""Renders the report that opens with no server. The review pages use the same templates and static files."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from importlib.resources import files

from jinja2 import BaseLoader, ChoiceLoader, Environment

from assistant.paper import italian_formatting, waveform_and_train_drawings
from assistant.paper.jinja_environment import environment
from assistant.readback.call import Call


def record_environment(*loaders: BaseLoader) -> Environment:
    """Returns an environment that can draw calls and timelines. It tries these loaders before that of the forms."""
    overlay = environment.overlay(loader=ChoiceLoader([*loaders, *filter(None, [environment.loader])]))
    overlay.filters = environment.filters | italian_formatting.FILTERS
    overlay.globals = {
        **environment.globals,
        "waveform": waveform_and_train_drawings.waveform,
        "train_rows": waveform_and_train_drawings.train_rows,
    }
    return overlay


@dataclass(frozen=True, slots=True)
class _Links:
    root: str

    def static(self, name: str) -> str:
        return f"{self.root}static/{name}"

    def call(self, call: int) -> str:
        return f"{self.root}calls/{call}/index.html"

    def audio(self, call: int) -> str:
        return f"{self.root}calls/{call}/audio.wav"

    def form(self, call: int, position: int) -> str:
        return f"{self.root}calls/{call}/form-{position}.html"

    def alarm(self, entry: int) -> str:
        return f"{self.root}index.html#alarm-{entry}"


_environment = record_environment()


def render_story(**context: object) -> str:
    return _environment.get_template("record/offline_story.html").render(context, links=_Links(""))


def render_call(**context: object) -> str:
    return _environment.get_template("record/offline_call.html").render(context, links=_Links("../../"))


def render_personal_data(**context: object) -> str:
    template = _environment.get_template("record/offline_personal_data.html")
    return template.render(context, links=_Links(""), moment=datetime.fromisoformat)


def assets() -> Iterator[tuple[str, bytes]]:
    return ((f"static/{file.name}", file.read_bytes()) for file in (files(__package__) / "static").iterdir())


def transcript(call: Call) -> str:
    """Returns the call as text with one turn a line, which `inteso check` can read."""
    speakers = {"dco": "DCO: ", "dm": "DM: ", "driver": "AdC: "}
    return "".join(f"{speakers.get(turn.speaker or '', '')}{turn.text}\n" for turn in call.turns)
