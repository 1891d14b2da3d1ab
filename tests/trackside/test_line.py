import pytest

from assistant.trackside.line import Place, load_line
from phrasebook.user_input import InputError
from tests.trackside.support import CONVENTIONAL, CONVENTIONAL_FILE

TEXT = CONVENTIONAL_FILE.read_text(encoding="utf-8")


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "line.toml").write_bytes(text.encode(encoding))
    return load_line(tmp_path / "line.toml")


def test_a_line_of_names_only_resolves_its_own_phrasebooks(tmp_path):
    line = load(tmp_path, 'name = "X"\nphrasebooks = ["circumetnea", "own.toml"]\n[[places]]\nname = "Adrano"')
    assert line.phrasebooks == ("circumetnea", str(tmp_path / "own.toml"))
    assert line.places[0].name == "Adrano"


@pytest.mark.parametrize(
    ("kind", "meant"), [("CONVENTIONAL", "conventional"), ("High-Speed", "high-speed"), (" high speed", "high-speed")]
)
def test_the_kind_in_any_case(tmp_path, kind, meant):
    assert load(tmp_path, f'name = "X"\nkind = "{kind}"').kind == meant


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_windows_saves_it(tmp_path, encoding):
    assert load(tmp_path, "# Località\r\n" + TEXT.replace("\n", "\r\n"), encoding) == CONVENTIONAL


@pytest.mark.parametrize(
    ("km", "meant"), [("km 175 + 057", "175+057"), (175.05, "175+050"), ("8,4", "8+400"), (8, "8+000")]
)
def test_chainages(km, meant):
    assert Place(name="X", km=km).km == meant


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("staffed", "stafed", "did you mean 'staffed'"),
        ("absolute = 90", "absolute = 95", "at most 90 °C"),
        ("absolute = 90", "caldo = 80", "both caldo and caldissimo"),
        ('up = "Capaccio"', 'up = "Capacio"', "'Capacio', which is not a place"),
        ('"RTB-42"', '"RTB-12"', "listed twice"),
        ('"12+400"', '"12+40"', "not a chainage"),
        ('km = "17+600"', "", "needs its km"),
        ("max_speed = 180", "", "needs its kind and max_speed"),
        ("max_speed = 180", 'appendix = "torino-novara"', "high-speed"),
        ('km = "12+400"', 'km = "12+400"\nmarker = { up = "15+000" }', "needs appendix"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=rf"line\.toml: .*{cause}"):
        load(tmp_path, TEXT.replace(old, new))


def test_an_unknown_key_is_kept_out_with_a_warning(tmp_path, caplog):
    line = load(tmp_path, 'name = "X"\nowner = "Y"\n[[places]]\nname = "Adrano"\nalias = "Adernò"')
    assert line.aliases == {} and "ignores them: alias, owner" in caplog.text


def test_an_alias_that_could_mean_two_places_is_refused(tmp_path):
    with pytest.raises(InputError, match="'Sappri' of 'Ascea' could also mean 'Sapri'"):
        load(tmp_path, 'name = "X"\n[[places]]\nname = "Ascea"\naliases = "Sappri"\n[[places]]\nname = "Sapri"')
