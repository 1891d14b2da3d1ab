"""Removes words, names and people from an entry's body. The module is pure.

A text is personal unless its key is listed here. So a new kind of entry can be erased with no code of its own, as long
as it keeps people's ids under one of `PERSON_KEYS`.
"""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

from assistant.desk.privacy.name_masking import MASK, Names, Phrase, words_of
from assistant.logbook.chain.entry import ANONYMOUS
from assistant.logbook.chain.unerasable_facts import FACTS, FREE_ITEMS, NAME_ITEM, is_figure
from assistant.logbook.tables.fault_attribution import CallSide

Json = dict[str, Any]

PERSON_KEYS = frozenset(
    {"person", "dispatcher", "driver", "colleague", "to", "from", "record", "party", "without_calls"}
)
_STRUCTURE = FACTS | {
    *("time_from", "sent_at", "since", "until", "speaker", "sender", "role", "kind", "tags", "detector", "cause"),
    *("engine", "model", "phrasebook", "audio", "trains", "takes", "leaves", "stretches", "detectors_out", "between"),
    *("roles", "charges", "erased", "ended", "warnings", "format", "files", "seed", "id", "of", "stage"),
}
"""The keys whose values Inteso itself wrote, and must be able to read again."""
_REGISTER_ITEM = re.compile(r"train|code|drop_place|(kind|side)(_\d+)?")
"""The items that are kept along with figures, because the search and the detectors' registers need them."""
_SIDES = (("sent", "sent_at"), ("read_back", "read_back_at"))
_SEPARATOR = "\x1f"


def is_version(body: Json) -> bool:
    """Returns whether the body holds a whole judgement of a call."""
    return "report" in body and "filings" in body


def rewritten(value: Any, change: Callable[[str], str]) -> Any:
    """Applies `change` to every text in the value, at any depth, except under structural keys."""
    if isinstance(value, str):
        return change(value) if value else value
    if isinstance(value, list):
        return [rewritten(one, change) for one in value]
    if isinstance(value, dict):
        return {key: one if key in _STRUCTURE else rewritten(one, change) for key, one in value.items()}
    return value


def without_words(body: Json) -> Json:
    """Masks all the words. Each turn keeps its speaker, and each item its status and figures."""
    if not is_version(body):
        return dict(rewritten(body, lambda _: MASK))
    report = body["report"]
    turns = [{"speaker": turn["speaker"], "text": MASK} for turn in report["turns"]]
    return _with_report(body, turns, lambda _: MASK, _item_without_words, roles=False)


def without_names(body: Json, names: Names) -> Json:
    """Masks these names, and keeps the rest of each text."""
    if _is_assignment(body):
        return body | {"listed": {post: one for post, one in body["listed"].items() if not names.occur_in_label(one)}}
    if not is_version(body):
        return dict(_keys_masked(rewritten(body, names.mask), names))
    report = body["report"]
    turns = [_turn_without_names(turn, names) for turn in report["turns"]]

    def item_without_names(name: str, item: Json) -> Json:
        for side, place in _SIDES:
            span, value = item[place], item[side]
            quoted = span and names.mask(span["words"])
            if span and not _holds_free_words(name) and MASK not in _words_at(span, turns):
                continue
            if value and NAME_ITEM.search(name) and names.occur_in_label(value):
                value = quoted = MASK
            elif value and (span or _holds_free_words(name)) and not is_figure(name, value):
                value = names.mask(value)
            item = item | {side: value, place: span and span | {"words": quoted}}
        return item

    body = _with_report(body, turns, names.mask, item_without_names, roles=True)
    source = MASK if names.occur_in_label(report["source"]) else report["source"]
    return body | {"report": body["report"] | {"source": source}}


def without_people(value: Any, is_erased: Callable[[int], bool]) -> Any:
    """Replaces erased people's ids with `ANONYMOUS`, and drops the names that a recorder or recogniser gave them."""
    if isinstance(value, list):
        return [without_people(one, is_erased) for one in value]
    if not isinstance(value, dict):
        return value

    def unlinked(one: object) -> object:
        if isinstance(one, list):
            return [unlinked(each) for each in one]
        return ANONYMOUS if type(one) is int and is_erased(one) else one

    body: Json = value | {
        key: unlinked(one) if key in PERSON_KEYS else without_people(one, is_erased)
        for key, one in value.items()
        if key != "report" or not is_version(value)
    }
    if "heard_names" in body:
        body["heard_names"] = {name: one for name, one in body["heard_names"].items() if not is_erased(one)}
    if _is_assignment(body):
        body["listed"] = {post: one for post, one in body["listed"].items() if body[post] != ANONYMOUS}
    if "drawn" in body and body.get("person") == ANONYMOUS:  # Repeating the draw would show who it was for.
        body["among"] = body["drawn"]
    return body


def without_unrecorded_names(body: Json) -> Json:
    """Masks the names with no staff record: a recorder's, a pilot's, an exporter's, and a call's file name."""
    if is_version(body):
        return body | {"report": body["report"] | {"source": MASK}}
    if _is_assignment(body):
        return body | {"listed": {}}
    return body | {key: MASK for key in ("pilot", "by") if body.get(key)}


def with_parties_names_only(body: Json, staff: Mapping[int, Phrase]) -> Json:
    """Trims the names by which a call is searched to those of the parties that it still has."""
    if not (is_version(body) or _is_assignment(body)):
        return body
    kept = {word for post in CallSide for word in staff.get(body.get(post) or 0, ())}
    kept |= set(words_of(" ".join(body.get("listed", {}).values())))

    def thinned(holder: Json) -> Json:
        return holder | {"names": [name for name in holder["names"] if kept.issuperset(words_of(name))]}

    return body | {"filings": list(map(thinned, body["filings"]))} if is_version(body) else thinned(body)


def looked_up_by(body: Json) -> str:
    holders = body["filings"] if is_version(body) else [body] if _is_assignment(body) else []
    return " ".join(name for holder in holders for name in holder["names"])


def signatures(body: Json) -> Iterator[str]:
    """Yields the surnames that speakers gave as their own, and a recorder's names that match no staff record."""
    for attempt in _attempts(body):
        for name, item in attempt["items"].items():
            yield from filter(None, (item["sent"], item["read_back"]) if NAME_ITEM.search(name) else ())
    if _is_assignment(body):
        yield from (listed for post, listed in body["listed"].items() if not body[post])


def railway_contexts(body: Json, names: Names) -> Iterator[Phrase]:
    """Yields the contexts in which the judge read a name as a place or a formula's word, such as Salerno or Rosso."""
    for index, turn in enumerate(body["report"]["turns"] if is_version(body) else ()):
        for mention in names.find(turn["text"]):
            word = len(turn["text"][: mention.start + 1].split()) - 1
            if any(_is_railway_word(attempt, index, word) for attempt in _attempts(body)):
                yield mention.context


def _is_railway_word(attempt: Json, turn: int, word: int) -> bool:
    spans = [
        (span["last"] - span["first"], name, span["first"])
        for name, item in attempt["items"].items()
        for span in (item["sent_at"], item["read_back_at"])
        if span and span["turn"] == turn and span["first"] <= word <= span["last"]
    ]
    roles: list[str] = next((one["words"] for one in attempt.get("roles", ()) if one["turn"] == turn), [])
    if (role := roles[word] if word < len(roles) else None) not in (None, "value") or not spans:
        return role == "formula"
    _, name, first = min(spans)
    return not _holds_free_words(name) and (name != "seat" or word == first)  # A surname may run into the seat.


def _is_assignment(body: Json) -> bool:
    return body.keys() >= {"listed", "names", *CallSide}


def _holds_free_words(item: str) -> bool:
    return item in (*FREE_ITEMS, "reason") or bool(NAME_ITEM.search(item))


def _attempts(body: Json) -> Collection[Json]:
    exchanges = body["report"]["exchanges"] if is_version(body) else ()
    return [attempt for exchange in exchanges for attempt in (*exchange["attempts"], exchange)]


def _with_report(
    body: Json, turns: list[Json], change: Callable[[str], str], of_item: Callable[[str, Json], Json], *, roles: bool
) -> Json:
    def findings(holder: Json) -> list[Json]:
        return [one | {key: change(one[key]) for key in ("message", "message_it")} for one in holder["findings"]]

    def exchange(one: Json) -> Json:
        items = {name: of_item(name, item) for name, item in one["items"].items()}
        attempts = list(map(exchange, one["attempts"]))
        changed = one | {"items": items, "findings": findings(one), "attempts": attempts}
        return changed if roles else changed | {"roles": []}

    report = body["report"]
    judged = {"turns": turns, "findings": findings(report), "exchanges": list(map(exchange, report["exchanges"]))}
    report = report | rewritten({key: one for key, one in report.items() if key not in judged}, change) | judged
    rest = rewritten({key: one for key, one in body.items() if key not in ("report", "filings")}, change)
    if "heard_names" in body:
        rest["heard_names"] = {name: one for name, one in body["heard_names"].items() if change(name) == name}
    return {**body, **rest, "report": report}


def _item_without_words(name: str, item: Json) -> Json:
    def kept(value: str | None) -> str | None:
        return value if not value or is_figure(name, value) or _REGISTER_ITEM.fullmatch(name) else MASK

    return item | {
        "sent": kept(item["sent"]),
        "read_back": kept(item["read_back"]),
        "sent_at": None,
        "read_back_at": None,
    }


def _turn_without_names(turn: Json, names: Names) -> Json:
    if "words" not in turn:
        return turn | {"text": names.mask(turn["text"])}
    texts = names.mask(_SEPARATOR.join(word["text"] for word in turn["words"])).split(_SEPARATOR)
    words = []
    for word, text in zip(turn["words"], texts, strict=True):
        if text != word["text"]:
            word = {key: one for key, one in word.items() if key not in ("said", "rivals")} | {"text": text}
        elif "rivals" in word:
            word = word | {"rivals": [rival for rival in word["rivals"] if not names.occur_in_label(rival)]}
        words.append(word)
    return turn | {"text": names.mask(turn["text"]), "words": words}


def _words_at(span: Json, turns: list[Json]) -> str:
    return " ".join(turns[span["turn"]]["text"].split()[span["first"] : span["last"] + 1])


def _keys_masked(value: Any, names: Names) -> Any:
    """Masks names that are used as keys. Inteso's own keys are in lower case, and are left alone."""
    if isinstance(value, list):
        return [_keys_masked(one, names) for one in value]
    if not isinstance(value, dict):
        return value
    return {key if key.islower() else names.mask(key): _keys_masked(one, names) for key, one in value.items()}
