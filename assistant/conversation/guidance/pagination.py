"""Keeps a menu within the buttons that can be taken in at a glance."""

from collections.abc import Sequence
from math import ceil
from typing import TypeVar

from assistant.conversation.core.limits import MAX_BUTTONS
from assistant.conversation.core.messages import Button

PAGE = "pagina"

_Option = TypeVar("_Option")


def page_of(options: Sequence[_Option], page: int, command: str, beside: int) -> tuple[list[_Option], list[Button]]:
    """One page's options, and the button to the next if there are more. `beside` counts the menu's other buttons."""
    if len(options) + beside <= MAX_BUTTONS:
        return list(options), []
    size = MAX_BUTTONS - beside - 1
    pages = ceil(len(options) / size)
    page %= pages
    more = Button(f"Altro ({page + 1} di {pages})", f"{command} {PAGE} {(page + 1) % pages}")
    return list(options[page * size : (page + 1) * size]), [more]


def split_page(words: str) -> tuple[str, int | None]:
    """The words of a command without the page that they ask for, and that page."""
    before, found, number = words.rpartition(f"{PAGE} ")
    return (before.strip(), int(number[:3])) if found and number.isdecimal() else (words, None)
