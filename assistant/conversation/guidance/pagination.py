"""Splits a long menu into pages of a few buttons."""

from collections.abc import Sequence
from math import ceil
from typing import TypeVar

from assistant.conversation.core.limits import MAX_BUTTONS
from assistant.conversation.core.messages import Button

PAGE = "pagina"

_Option = TypeVar("_Option")


def page_of(options: Sequence[_Option], page: int, command: str, beside: int) -> tuple[list[_Option], list[Button]]:
    """Returns one page's options, and a button to the next page if needed. `beside` counts the menu's other buttons."""
    if len(options) + beside <= MAX_BUTTONS:
        return list(options), []
    size = MAX_BUTTONS - beside - 1
    pages = ceil(len(options) / size)
    page %= pages
    more = Button(f"Altro ({page + 1} di {pages})", f"{command} {PAGE} {(page + 1) % pages}")
    return list(options[page * size : (page + 1) * size]), [more]


def split_page(words: str) -> tuple[str, int | None]:
    """Splits a command's words from the page number at their end, if there is one."""
    before, found, number = words.rpartition(f"{PAGE} ")
    return (before.strip(), int(number[:3])) if found and number.isdecimal() else (words, None)
