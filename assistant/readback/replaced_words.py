"""Finds a fixed word or number that the readback replaced. For example, 60 for the 50 of BR05 is a different speed."""

from dataclasses import replace

from assistant.readback.report import Item, Status
from assistant.readback.said_and_omitted_items import Party
from assistant.readback.word_roles import Unexplained
from phrasebook.italian import dictionary
from phrasebook.italian.fuzzy_matching import are_opposites
from phrasebook.italian.phonetics import edit_distance, max_edit_distance, phonetic_key
from phrasebook.italian.tokens import Token, as_written
from phrasebook.matching.parse_result import ItemMention


def extract_substitutions(order: Party, reply: Party) -> dict[str, Item]:
    """Turns each replaced word into an item, in place of one missing word and one extra word. It is never a match."""
    items: dict[str, Item] = {}
    for name, heard in list(reply.said.items()):
        sent = order.said.get(name)
        if not sent or sent.clause is not heard.clause or sent.lost or len(heard.lost) != 1:
            continue
        for run in reply.unexplained:
            if not (old := _replaced(sent, heard.lost[0], run)) or not order.message:
                continue
            key, label = ("speed", "velocità") if _is_a_speed(old, order) else ("word", "parola della formula")
            key = heard.clause.item_name(key)
            if key in order.said or key in items:
                break
            new = [token for token in run.tokens if not token.is_stop_word]
            differs = old.sure and all(token.sure for token in new) and not reply.beside_a_gap(tuple(new))
            differs &= new[0].is_significant or are_opposites(new[0].word, old.word) or _is_another_word(new[0], old)
            shown = (
                (old.word, "".join(t.word for t in new))
                if old.number and new[0].number
                else (old.text, as_written(new))
            )
            status = Status.MISMATCH if differs else Status.UNCERTAIN
            items[key] = Item(
                heard.clause.item_label(label), *shown, status, order.message.span([old]), run.message.span(new)
            )
            reply.said[name] = replace(heard, lost=())
            reply.mark_explained(run)
            break
    return items


def _replaced(sent: ItemMention, lost: str, run: Unexplained) -> Token | None:
    """Returns the order's word that stands in the same place as the run does in the readback."""
    new = [token for token in run.tokens if not token.is_stop_word]
    if not new or (len(new) > 1 and not all(token.number for token in new)):
        return None
    words = [token for token in sent.tokens if not token.is_stop_word]
    for at, token in enumerate(words):
        follows = at > 0 and words[at - 1].word == run.before
        precedes = at + 1 < len(words) and words[at + 1].word == run.after
        if token.word == lost and (follows or precedes):
            return token
    return None


def _is_another_word(new: Token, old: Token) -> bool:
    """Returns whether `new` is a real word that is no form of `old`, and too unlike it to be a typo or mishearing."""
    lemmas, key = set(dictionary.lemmas(new.word)), phonetic_key(old.word)
    unlike = edit_distance(phonetic_key(new.word), key) > max_edit_distance(key)
    return bool(lemmas) and lemmas.isdisjoint(dictionary.lemmas(old.word)) and unlike


def _is_a_speed(figure: Token, order: Party) -> bool:
    return figure.number and any(t.word == "kmh" and abs(t.first - figure.last) <= 1 for t in order.reading.tokens)
