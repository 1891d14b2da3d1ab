import json
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from assistant.trackside.engine import Engine
from assistant.trackside.events import parse_event
from assistant.trackside.feed_parsing import MAX_LINE_BYTES, FeedParser, Malformed, parse_line
from tests.support import inteso
from tests.trackside.support import CONVENTIONAL, CONVENTIONAL_FILE, events, feed_text, inspection, out, transit

ROWS = [transit(12, "assoluto", selective=False), inspection(), out(89, "località"), transit(42)]
TEXT = feed_text(*ROWS)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["kind", "axle", "x"]), inner),
    max_leaves=5,
)


def parse(data, size=4096):
    parser = FeedParser("feed")
    chunks = [data[start : start + size] for start in range(0, len(data), size)]
    return [result for chunk in chunks for result in parser.push(chunk)] + parser.push(b"", final=True)


def run(tmp_path, text, *options):
    (tmp_path / "feed.jsonl").write_text(text, encoding="utf-8")
    return inteso("trackside", tmp_path / "feed.jsonl", "--line", CONVENTIONAL_FILE, *options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", " \r\n\t\r\n"])
@pytest.mark.parametrize("size", [1, 4096])
def test_as_people_save_it_and_cut_anywhere(encoding, line_end, size):
    assert parse(TEXT.strip().replace("\n", line_end).encode(encoding), size) == events(*ROWS)


def test_an_overlong_line_is_refused_and_the_next_is_read():
    refused, *rest = parse(b"\r\n" + b"x" * 5 * MAX_LINE_BYTES + b"\r\n" + TEXT.encode())
    assert str(refused) == "feed, line 2: longer than the limit of 65,536 bytes for a feed line"
    assert rest == events(*ROWS)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"alarms": None}, '"alarms" is missing'),
        ({"alarms": [{"kind": "tiepido"}]}, "alarms.1.kind"),
        ({"at": "02/03/2026 08:10"}, "at: "),
        ({"at": "2026-03-02"}, "date and time"),
        ({"at": "0001-01-01T00:00:00+05:00"}, "the year"),
        ({"direction": "north"}, "direction"),
        ({"type": "arrival"}, "must be one of transit, inspection"),
    ],
)
def test_a_bad_field_is_named(change, cause):
    assert cause in parse_line(json.dumps(events(transit(12))[0].to_json() | change).encode(), "here")[-1].cause


@pytest.mark.parametrize(
    ("change", "field", "notify_as"),
    [
        ({"temperature": "n/a"}, "alarms.1.temperature", "assoluto"),
        ({"temperature": float("nan")}, "alarms.1.temperature", "assoluto"),
        ({"side": "dx"}, "alarms.1.side", "assoluto"),
        ({"axle": "?"}, "alarms.1.axle", "non selettivo"),
        ({"kind": "rovente"}, "alarms.1.kind", "non selettivo"),
    ],
)
@pytest.mark.parametrize("axles", [40, "n/a"])
def test_an_alarm_with_a_bad_detail_raises_its_duty_and_names_the_detail(tmp_path, change, field, notify_as, axles):
    event = events(transit(12, "assoluto"))[0].to_json() | {"axles": axles}
    event["alarms"][0] |= change
    result = run(tmp_path, json.dumps(event), "--json")
    (duty,) = map(json.loads, result.stdout.splitlines())
    assert (duty["duty"], duty["notify_as"], result.exit_code) == ("stop-and-inspect", notify_as, 2)
    assert f"line 1: {field if axles == 40 else 'axles'}: " in result.stderr


@pytest.mark.parametrize("change", [{"axles": "n/a"}, {"train": float("nan")}])
def test_a_clean_pass_with_a_bad_field_lifts_nothing(change):
    (result,) = parse(json.dumps(events(transit(12))[0].to_json() | change).encode())
    assert isinstance(result, Malformed)


def test_loose_spellings():
    loose = transit(12, " Assoluto", train=100, direction="UP", type="Transit", at="2026-03-02 08:10")
    assert events(loose) == events(transit(12, "assoluto"))


@given(st.sampled_from(events(*ROWS)), st.data(), JSON)
def test_any_value_in_any_field_is_refused_or_survives_storage(event, data, value):
    field = data.draw(st.sampled_from(sorted(type(event).model_fields)))
    result = parse_line(json.dumps(event.to_json() | {field: value}).encode(), "here")[0]
    if not isinstance(result, Malformed):
        assert parse_event(json.loads(json.dumps(result.to_json(), ensure_ascii=False).encode())) == result
        Engine(CONVENTIONAL).take(result)


def test_damage_to_one_line_never_costs_another():
    chance, (first, second, *rest) = Random(1), TEXT.encode().splitlines()
    for _ in range(1500):
        damaged = bytearray(second)
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(damaged))
            damaged[at : at + chance.randint(0, 9)] = chance.choice(
                [chance.randbytes(3), b"[" * 999, b"\\ud800", b"9" * 5000]
            )
        results = parse(b"\n".join([first, damaged, *rest]), chance.randint(50, 500))
        assert [results[0], *results[-2:]] == [events(*ROWS)[index] for index in (0, 2, 3)]


def test_the_command_reads_a_file_in_order_of_time(tmp_path):
    result = run(tmp_path, "\n".join(reversed(TEXT.splitlines() * 2)), "--json")
    names = [json.loads(row)["duty"] for row in result.stdout.splitlines()]
    assert (result.exit_code, names) == (1, ["stop-and-inspect", "limit-70", "call-maintenance", "lift-70"])


def test_the_command_names_a_bad_line_and_still_raises_the_rest(tmp_path):
    result = run(tmp_path, "{oops\n" + TEXT, "--json")
    assert (result.exit_code, len(result.stdout.splitlines())) == (2, 4)
    assert "feed.jsonl, line 1: not JSON" in result.stderr


def test_the_command_on_a_quiet_feed_and_on_a_missing_one(tmp_path):
    assert run(tmp_path, feed_text(transit(12))).exit_code == 0
    result = inteso("trackside", tmp_path / "none.jsonl")
    assert result.exit_code == 2 and "none.jsonl: No such file" in result.stderr


def test_a_feeds_text_stays_text(tmp_path):
    assert (
        "train  [2J{place}[x] at" in run(tmp_path, feed_text(transit(12, "assoluto", train="\x1b[2J{place}[x]"))).stdout
    )
