import pytest

from assistant.trackside.feed_parsing import parse_line
from phrasebook.user_input import InputError, decode, read_text, read_toml

TEXT = "Esercitazione\nDCO: treno n° 5836, velocità ridotta.\nAdC: treno n° 5836, sì.\n"


@pytest.mark.parametrize("text", [TEXT, "«È\xa0così» – dell’Università… §2, Müller, Škofije"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_what_italian_machines_save_is_read(text, encoding):
    assert decode(text.replace("\n", "\r\n").encode(encoding)) == text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_utf_8_with_a_stray_byte_is_refused_with_its_line(tmp_path, encoding, ending):
    (tmp_path / "call.txt").write_bytes(TEXT.replace("\n", ending).encode(encoding).replace(b"AdC:", b"AdC:\xe8"))
    with pytest.raises(InputError, match=r"call\.txt: line 3: byte 0xE8 does not belong in this UTF-8 text"):
        read_text(tmp_path / "call.txt")


@pytest.mark.parametrize("encoding", ["gbk", "cp850", "mac-roman", "shift-jis", "euc-kr"])
def test_another_code_page_is_refused_with_its_line(encoding):
    with pytest.raises(InputError, match=r"line 2: byte 0x.. shows an encoding other than .* save the file as UTF-8"):
        decode(TEXT.encode(encoding, "ignore"))


def test_a_feed_names_its_own_line_once():
    assert str(parse_line('{"id": "n°"}'.encode("gbk"), "feed:7")[0]).startswith("feed:7: byte 0xA1")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a" + ".a" * 20_000 + " = 1", "limit of 32 parts (at line 1)"),
        ("\nb = { a" + ' . "a"' * 20_000 + " = 1 }", "limit of 32 parts (at line 2)"),
        ("[“a”" + ".“a”" * 20_000 + "]", "limit of 32 parts"),
        ("".join(f"[a{n}.b.c]\n" for n in range(50_000)), "limit of 50,000 dots"),
        ("a = " + "9" * 5000, "thousands of digits"),
    ],
    ids=["dotted", "inline", "curly", "tables", "number"],
)
def test_toml_that_would_exhaust_the_parser_is_refused(tmp_path, text, cause):
    (tmp_path / "line.toml").write_text(text, "utf-8")
    with pytest.raises(InputError) as refusal:
        read_toml(tmp_path / "line.toml", dict)
    assert cause in str(refusal.value)
