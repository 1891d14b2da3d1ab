import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phrasebook.formulas.composing import pattern
from phrasebook.formulas.template import Alternatives, Slot, Text, parse, required_slots, walk
from phrasebook.user_input import InputError


def test_each_construct():
    assert parse("treno {train} [a {end:place}] (x|<y>)", {"y": "z"}) == (
        Text("treno"),
        Slot("train", "train"),
        Alternatives(((), (Text("a"), Slot("end", "place")))),
        Alternatives(((Text("x"),), (Text("z"),))),
    )


def test_a_blank_is_required_only_where_every_way_fills_it():
    template = parse("({a} {b}|x {a}) [{c}] {d}")
    assert [blank.name for blank in required_slots(template)] == ["a", "d"]


def test_a_pattern_shows_the_first_wording_and_every_blank():
    template = parse("(fino|sino) a ({place}|km {km}) [binario {track}].")
    assert pattern(template, lambda blank: blank.name.upper()) == "fino a (PLACE / km KM) [binario TRACK]."


def test_rules_that_multiply_are_refused():
    rules = {f"r{depth}": f"<r{depth + 1}> " * 9 for depth in range(15)} | {"r15": "x"}
    with pytest.raises(InputError, match="pieces"):
        parse("<r0>", rules)


@given(st.lists(st.sampled_from([*"()[]{}<>|: ", "a", "{a}", "<a>", "<loop>"]), max_size=30).map("".join))
@settings(max_examples=500)
def test_any_source_parses_or_is_refused_in_one_line(source):
    try:
        template = parse(source, {"a": "(x|y)", "loop": "<loop>"})
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert all(isinstance(node, Slot) or not set(node.text) & set("()[]{}<>|") for node in walk(template))
