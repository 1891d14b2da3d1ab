import subprocess
import sys

import pytest

from phrasebook.italian import dictionary
from phrasebook.italian.fuzzy_matching import is_misspelling
from phrasebook.italian.verbs import Verbs


def test_words_are_known_without_their_accents_and_misprints_are_not():
    assert "escludere" in dictionary.lemmas("escludo")
    assert dictionary.is_established("velocita")
    assert dictionary.entry("protezone") is None


@pytest.mark.parametrize(
    ("word", "meant", "slip"),
    [
        ("manvora", "manovra", True),
        ("magio", "maggio", True),
        ("svincolata", "vincolata", False),
        ("svincolta", "vincolata", False),
        ("chiederete", "cederete", False),
        ("nsuperate", "superate", False),
    ],
)
def test_only_what_is_no_word_and_nearest_to_none_other_is_a_slip(word, meant, slip):
    assert is_misspelling(word, meant) == slip


@pytest.mark.parametrize("word", ["cancelli", "cancellalo", "cancellatemela", "cancellerei", "cancellarla"])
def test_a_verb_is_known_in_any_form(word):
    assert Verbs(["cancellare", "partire"]).of(word) == {"cancellare"}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME moves the cache only on Linux")
def test_a_damaged_index_is_built_again(tmp_path, monkeypatch):
    (index := tmp_path / "inteso" / f"italian-{dictionary._index_version()}.marisa").parent.mkdir()
    index.write_bytes(b"not an index")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    program = "from phrasebook.italian.dictionary import lemmas; print(*lemmas('supero'))"
    assert "superare" in subprocess.check_output([sys.executable, "-c", program], text=True)
    assert index.stat().st_size > 1_000_000
