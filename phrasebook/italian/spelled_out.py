"""Joins spelled-out acronyms, letters and number words into single tokens: «ci ti ci» becomes CTC."""

from collections.abc import Iterable

from phrasebook.italian.letters import ALSO_WORDS, BY_CODE_WORD, BY_NAME, letter_of, spell
from phrasebook.italian.numbers import ORDINALS, ROMAN, continues, digits_of
from phrasebook.italian.tokens import Token, rewrite_tokens
from phrasebook.italian.vocabulary import Phrase, vocabulary

LONGEST_ACRONYM = 5


class SpelledOutJoiner:
    def __init__(self, acronyms: Iterable[str], code_prefixes: Iterable[str]) -> None:
        self._acronyms = frozenset(acronyms)
        # "citici" is CTC run together, and "CTCO1" has a letter for its zero.
        self.run_together = {spell(name).replace(" ", ""): name for name in self._acronyms if len(name) > 2}
        self.run_together |= {f"{prefix}o": prefix for prefix in code_prefixes}
        self._openers = {*self.run_together, *BY_NAME, *BY_CODE_WORD, "doppio"}

    def joined(self, tokens: list[Token]) -> list[Token]:
        tokens = _without_code_words(tokens)
        starts = [at for at, token in enumerate(tokens) if token.word in self._openers or digits_of(token.word)]
        tokens = rewrite_tokens(tokens, starts, self._acronym_or_number)
        for index, token in enumerate(tokens):
            token.letter = letter_of(token.word)
            if token.letter and _is_letter(tokens, index):
                token.word = token.letter.upper()
            elif token.word == "d":
                token.word, token.letter = "di", None
            elif token.word in vocabulary().counted and index and _is_ordinal(before := tokens[index - 1]):
                before.word = str(ORDINALS.get(before.word, before.word))  # "quarto binario" is "binario 4".
                tokens[index - 1 : index + 1] = token, before
                before.punctuation, token.punctuation = token.punctuation, ""
        return tokens

    def _acronym_or_number(self, tokens: list[Token], index: int) -> tuple[int, Phrase] | None:
        word = tokens[index].word
        if word in self.run_together:
            return 1, (self.run_together[word],)
        for alphabet in (BY_NAME, BY_CODE_WORD):
            if word in alphabet:
                letters = _letters(tokens[index : index + LONGEST_ACRONYM], alphabet)
                for size in range(len(letters), 1, -1):
                    if letters[:size] in self._acronyms:
                        return size, (letters[:size],)
        if word == "doppio" and index + 1 < len(tokens) and len(digit := digits_of(tokens[index + 1].word) or "") == 1:
            return 2, (digit, digit)
        in_thousands = [token.word for token in tokens[index + 1 : index + 2]] == ["mila"]
        return None if (word.isdigit() and not in_thousands) or digits_of(word) is None else _number(tokens, index)


def with_roman_numerals(tokens: list[Token]) -> list[Token]:
    """Turns Roman numerals into digits, but only beside the thing that they count, as in «III binario».

    Elsewhere «I» and «vi» are words.
    """
    for index, token in enumerate(tokens):
        if (
            token.word[0] in "ivx"
            and (value := ROMAN.get(token.text.upper()))
            and (token.text.isupper() or token.word not in ("i", "vi", "x"))
        ):
            before = [other.word for other in tokens[max(0, index - 2) : index] if other.word not in ("n", "numero")]
            if _is_counted(before[-1:]):
                token.word = str(value)
            elif not token.pause and _is_counted([other.word for other in tokens[index + 1 : index + 2]]):
                token.word, token.punctuation = str(value), "°"
    return tokens


def _is_counted(words: list[str]) -> bool:
    return not vocabulary().counted.isdisjoint(words)


def _letters(tokens: list[Token], alphabet: dict[str, str]) -> str:
    letters = ""
    for token in tokens:
        if token.word not in alphabet:
            break
        letters += alphabet[token.word]
        if ")" in token.punctuation:
            break
    return letters


def _without_code_words(tokens: list[Token]) -> list[Token]:
    """Reduces a spelling such as "di come Domodossola" to its letter."""
    kept: list[Token] = []
    for token in tokens:
        spelt = len(kept) > 1 and kept[-1].word == "come" and letter_of(kept[-2].word)
        if spelt and token.word.startswith(spelt):
            letter = kept[-2]
            letter.word, letter.letter, letter.punctuation, letter.last = spelt, spelt, token.punctuation, token.last
            letter.text = spelt.upper()
            kept.pop()
        else:
            kept.append(token)
    return kept


def _is_letter(tokens: list[Token], index: int) -> bool:
    token = tokens[index]
    before = tokens[index - 1] if index else None
    after = tokens[index + 1].word if index + 1 < len(tokens) else ""
    if before and before.word in vocabulary().letter_cues:
        return True
    if token.word not in ALSO_WORDS:
        return token.word in BY_NAME
    if len(token.word) > 1 or "'" in token.punctuation or "’" in token.punctuation:
        return False
    if before and before.number and not before.punctuation and token.text.isupper() and _is_mixed_case(tokens):
        return True  # "deviatoio 4 A"
    if token.word in "cd":  # Elided, where a recogniser writes no apostrophe.
        return bool(token.punctuation) or token.text.isupper() or not after.startswith(tuple("aeiou"))
    if token.word == "a" and before and before.number and not before.punctuation:  # "deviatoio 5a di Ascea"
        return before.no_space_after or after == "di" or token.punctuation[:1] in (")", ":")
    return token.punctuation[:1] in (")", ":")


def _is_mixed_case(tokens: list[Token]) -> bool:
    return any(token.text.islower() for token in tokens)


def _is_ordinal(token: Token) -> bool:
    if token.pause:
        return False
    return token.word in ORDINALS or (token.number and ("°" in token.punctuation or token.text.endswith("esimo")))


def _number(tokens: list[Token], index: int) -> tuple[int, Phrase]:
    """Reads the number that begins here, such as "otto mila seicento quarantadue" or "60 mila 118".

    It returns how many tokens the number takes, and its digits.
    """
    digits, end = digits_of(tokens[index].word) or "", index + 1
    while end < len(tokens) and not tokens[end - 1].punctuation:
        linked = tokens[end].word == "e" and digits.endswith("00") and end + 1 < len(tokens)
        word = tokens[end + linked].word
        following = None if word.isdigit() and tokens[end - 1].word != "mila" else digits_of(word)
        if word == "mila" and len(digits) <= 3:
            digits += "000"
        elif following and continues(digits, following) and not _elides(digits, following):
            digits = str(int(digits) + int(following))
        else:
            break
        end += 1 + linked
    return end - index, (digits,)


def _elides(tens: str, unit: str) -> bool:
    """Returns whether Italian would say these two as a different single word, so that they must be two numbers.

    For example, 21 is "ventuno", so "venti uno" is two numbers, and so is "dieci sei".
    """
    return tens.endswith("10") or (not tens.endswith("00") and unit in ("1", "8"))
