"""Defines the input and output of a talk model, as the judge uses it. The model is in `assistant.talk_model`."""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple


class Remark(NamedTuple):
    """One turn of free talk. The order's own numbers and places are in square brackets: «entro sul [3]»."""

    text: str
    previous: str = ""
    """The turn of talk just before it, which may be the question that it answers."""
    by_driver: bool = False
    before_the_order: bool = False


class TalkLabel(Enum):
    """The classification of a remark: whether it affects the order."""

    HARMLESS = auto()
    NOT_SURE = auto()
    AFFECTS = auto()
    NO_MODEL = auto()
    """The remark is not sure, because no talk model is installed."""


TalkModel = Callable[[Remark], TalkLabel]


def without_a_model(_: Remark) -> TalkLabel:
    return TalkLabel.NO_MODEL
