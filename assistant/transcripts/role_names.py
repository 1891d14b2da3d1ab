"""Recognises a role (DCO, DM or driver) in a speaker's label, by any of its usual names."""

import re
import unicodedata
from functools import lru_cache

from assistant.readback.call import Speaker

NAMES = {
    Speaker.DCO: "dco, dpc, rdc, dirigente centrale operativo, dirigente centrale, dirigente operativo, "
    "dirigente unico, dirigente, regolatore della circolazione, regolatore, dispatcher",
    Speaker.DM: "dm, dirigente movimento, dirigente del movimento, dirigente di movimento, capostazione, "
    "capo stazione, station master",
    Speaker.DRIVER: "adc, pdc, pdm, macchinista, macch, agente di condotta, agente condotta, personale di condotta, "
    "personale di macchina, conducente, driver, train driver",
}
MAX_WORDS_BESIDE_ROLE = 4
"""A label may add a name, a seat or a train."""

_ROLES = {name: role for role, names in NAMES.items() for name in names.split(", ")}
ROLE = "|".join(sorted(_ROLES, key=len, reverse=True))
"""A regular expression that matches any role's name in folded text."""
ADDRESSING = r"(?:ri)?chied\w+|comunic[ao]|intes[oi]|ricevuto|prescriv\w+|ordin[ao]|avvis[ao]|conced\w+|osta"
"""The verbs of a header, which names a role and ends in a colon just as a label does."""

_ROLE = re.compile(rf"\b(?:{ROLE})\b")
_SPOKEN = re.compile(rf"\b(?:{ADDRESSING})\b|^(?:al|dal|all|dall|il|qui|sono|parla|firmato|pronto)\b")


@lru_cache(maxsize=1000)
def fold(text: str) -> str:
    """Returns the words in lower case, with no accents or punctuation, so that "A.d.C." becomes "adc"."""
    bare = unicodedata.normalize("NFKD", text.casefold()).encode("ascii", "ignore").decode()
    return " ".join(re.findall(r"[a-z]+|[0-9]+", re.sub(r"(?<=\b[a-z])\.(?=[a-z]\b)", "", bare)))


def bare_role(label: str) -> Speaker | None:
    return _ROLES.get(fold(label))


@lru_cache(maxsize=1000)
def role_of(label: str) -> Speaker | None:
    """Returns the role in a label such as "Gallo (DCO)", or None if it names no party or both."""
    folded = fold(label)
    roles = [_ROLES[name] for name in _ROLE.findall(folded)]
    if len({role == Speaker.DRIVER for role in roles}) != 1 or _SPOKEN.search(folded):
        return None
    return roles[0] if len(_ROLE.sub("", folded).split()) <= MAX_WORDS_BESIDE_ROLE else None
