"""The forms of a verb: which give the same order as a formula's own, and which verbs a word may belong to."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from phrasebook.italian import dictionary

_PRESENT_AND_FUTURE = {
    "are": "o i a iamo ate are ero eremo erete",
    "ere": "o i e a iamo ete ere ero eremo erete",
    "ire": "o i e a iamo ite ire iro iremo irete isco isci isce isca",
}
"""The endings with which someone is told to act, or says that they do or will."""
_OTHER_TENSES = {"are": "ato ata ati ando ano", "ere": "uto uta uti ute endo ono", "ire": "ito ita iti endo ono"}
_IRREGULAR_PRESENT = re.compile(r"g[oa]$|iamo$|^dev[oie]$")
_CLITICS = re.compile(r"(?:(?<=[aeir])|(?<=ndo))(?:[mtvcs]i|l[oaie]|ne|[mtvcs]e(?:l[oaie]|ne))$")
_TO_YOU = re.compile(r"(?:^| )(?:[tv]i|l[ae]|gliel[aoe]|gliene|[tv]e (?:l[aoe]?|ne))$")
_JOINED_TO_YOU = re.compile(r"(.+r)(?:[tv]i|l[ae]|(?:[tv]e|glie)(?:l[aoe]|ne))")
_COMMAND = re.compile(r"(.{2,})([aei])(?:te|re)")


def present_forms(infinitive: str) -> set[str]:
    return _inflected(infinitive, _PRESENT_AND_FUTURE)


def _inflected(infinitive: str, endings: dict[str, str]) -> set[str]:
    stem, conjugation = infinitive[:-3], infinitive[-3:]
    forms = (stem + ending for ending in endings.get(conjugation, "").split())
    if conjugation == "are" and stem.endswith(("c", "g")):  # blocco, blocchi
        return {re.sub(f"^{stem}(?=[ie])", f"{stem}h", form) for form in forms}
    return {form.replace("ii", "i") for form in forms}


def infinitive_of(command: str) -> str | None:
    """Of a formula's word that is shaped like an order, as «superate» and «proseguire» are."""
    bare = _CLITICS.sub("", command)
    found = _COMMAND.fullmatch(f"{bare}e" if bare != command and bare.endswith("r") else bare)
    return f"{found[1]}{found[2]}re" if found else None


def is_irregular_present(word: str) -> bool:
    """By its ending alone: «tengo», «espongo», «devo»."""
    return _IRREGULAR_PRESENT.search(word) is not None


def addresses_listener(word: str, before: Sequence[str]) -> bool:
    """Whether it says what the speaker does to someone: «ti mando», «darvi»; or what they will do: «andrai»."""
    if word.endswith(("rai", "rete")) and any(lemma.endswith("re") for lemma in dictionary.lemmas(word)):
        return True
    if joined := _JOINED_TO_YOU.fullmatch(word):
        return f"{joined[1]}e" in dictionary.lemmas(f"{joined[1]}e")
    # «La» and «le» are articles too, but few feminine nouns end in o, as a verb's first person does.
    return word.endswith("o") and _TO_YOU.search(" ".join(before)) is not None


class Verbs:
    """Knows some verbs in any person and tense, with or without pronouns joined on."""

    def __init__(self, infinitives: Iterable[str]) -> None:
        self._infinitives = frozenset(infinitives)
        self._regular: dict[str, set[str]] = {}
        for verb in self._infinitives:
            for form in {verb[:-1], *present_forms(verb), *_inflected(verb, _OTHER_TENSES)}:
                self._regular.setdefault(form, set()).add(verb)
        self.of = lru_cache(maxsize=20_000)(self._of)

    def _of(self, word: str) -> frozenset[str]:
        """The dictionary gives a word one lemma only, so that «cancelli» is just gates: the endings add the rest."""
        forms = {word, _CLITICS.sub("", word)}
        found = {verb for form in forms for verb in (*self._regular.get(form, ()), *dictionary.lemmas(form))}
        return self._infinitives.intersection(found)
