"""Finds the trains named in a call with no procedure. Tables are derived with it, so a change needs a migration."""

import re
from collections.abc import Iterable

_DIGITS = ("zero", "uno", "due", "tre", "quattro", "cinque", "sei", "sette", "otto", "nove")
_DIGIT = rf"(?:[0-9]|{'|'.join(_DIGITS)})\b"
_NUMBER = rf"(?:[0-9]{{1,3}}\.[0-9]{{3}}\b|[0-9]{{2,6}}\b|{_DIGIT}(?:[ ,-]+{_DIGIT}){{1,5}})"
_NAMED = re.compile(rf"\btreno (?:(?:n[°.]?|numero) ?)?({_NUMBER})|\btreni ({_NUMBER}(?:(?:, | e ){_NUMBER})*)")


def trains_named(texts: Iterable[str]) -> list[str]:
    """Returns each number that follows «treno» or «treni», in figures or digit by digit."""
    lists = (one or several for text in texts for one, several in _NAMED.findall(text.casefold()))
    return [_in_figures(number) for listed in lists for number in re.findall(_NUMBER, listed)]


def _in_figures(number: str) -> str:
    return "".join(str(_DIGITS.index(part)) if part in _DIGITS else part for part in re.findall(r"\w+", number))
