"""Conjugates Italian verbs, to find which forms give the same order as a formula, and which verb a word belongs to."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from phrasebook.italian import dictionary

_PRESENT_AND_FUTURE = {
    "are": "o i a iamo ate are ero eremo erete",
    "ere": "o i e a iamo ete ere ero eremo erete",
    "ire": "o i e a iamo ite ire iro iremo irete isco isci isce isca",
}
"""The verb endings that tell someone to act, or say that the speaker acts or will act."""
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
    """Returns the infinitive of a formula word that looks like a command, such as «superate» or «proseguire»."""
    bare = _CLITICS.sub("", command)
    found = _COMMAND.fullmatch(f"{bare}e" if bare != command and bare.endswith("r") else bare)
    return f"{found[1]}{found[2]}re" if found else None


def is_irregular_present(word: str) -> bool:
    """Guesses from its ending whether a word is an irregular present form, such as «tengo», «espongo» or «devo»."""
    return _IRREGULAR_PRESENT.search(word) is not None


def addresses_listener(word: str, before: Sequence[str]) -> bool:
    """Returns whether a verb is addressed to the listener.

    It may say what the speaker does to them («ti mando», «darvi»), or what they will do («andrai»).
    """
    if word.endswith(("rai", "rete")) and any(lemma.endswith("re") for lemma in dictionary.lemmas(word)):
        return True
    if joined := _JOINED_TO_YOU.fullmatch(word):
        return f"{joined[1]}e" in dictionary.lemmas(f"{joined[1]}e")
    # «La» and «le» are articles too, but few feminine nouns end in o, as a verb's first person does.
    return word.endswith("o") and _TO_YOU.search(" ".join(before)) is not None


class Verbs:
    """Recognises a given set of verbs in any person and tense, with or without attached pronouns."""

    def __init__(self, infinitives: Iterable[str]) -> None:
        self._infinitives = frozenset(infinitives)
        self._regular: dict[str, set[str]] = {}
        for verb in self._infinitives:
            for form in {verb[:-1], *present_forms(verb), *_inflected(verb, _OTHER_TENSES)}:
                self._regular.setdefault(form, set()).add(verb)
        self.of = lru_cache(maxsize=20_000)(self._of)

    def _of(self, word: str) -> frozenset[str]:
        """Returns the verbs of the set that this word may be a form of.

        The dictionary gives a word only one lemma, so for it «cancelli» is just "gates". The regular endings supply the
        others.
        """
        forms = {word, _CLITICS.sub("", word)}
        found = {verb for form in forms for verb in (*self._regular.get(form, ()), *dictionary.lemmas(form))}
        return self._infinitives.intersection(found)
