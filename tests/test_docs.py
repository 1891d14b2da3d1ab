"""The manual says what the product has."""

import json
import re
import tomllib
from pathlib import Path

import click
import pytest

from assistant import api
from assistant.cli.main import main
from assistant.cli.services.config_file import (
    BotTable,
    ConfigFile,
    FeedTable,
    PagesTable,
    PrivacyTable,
    RetentionTable,
    TelephoneTable,
)
from assistant.readback.rule_findings import rules
from assistant.trackside.duty import catalogue

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text("utf-8") for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])}
RULES = {
    rule: (articles, re.findall(r"`(.+?)`", modules))
    for rule, articles, modules in re.findall(
        r"^\| `?(.+?)`? \| \[.+\) \| (.+) \| (.+) \|$", PAGES[ROOT / "docs/rules.md"], re.M
    )
}


def commands(group=main, above=()):
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        yield pytest.param((*above, name), command, id=" ".join((*above, name)))
        if isinstance(command, click.Group):
            yield from commands(command, (*above, name))


def mentions(page, words):
    return re.search(rf"(?<![\w-]){re.escape(words)}(?![\w-])", page)


@pytest.mark.parametrize(("names", "command"), list(commands()))
def test_one_page_gives_a_command_and_all_its_options(names, command):
    words = [f"inteso {names[0]}", *names[1:]]
    words += [flag for option in command.params if isinstance(option, click.Option) for flag in option.opts]
    pages = [page for page in PAGES.values() if mentions(page, words[0])]
    assert not min(([word for word in words if not mentions(page, word)] for page in pages), key=len, default=words)


@pytest.mark.parametrize(
    ("prefix", "table"),
    [
        ("", ConfigFile),
        ("bot.", BotTable),
        ("feed.", FeedTable),
        ("pages.", PagesTable),
        ("retention.", RetentionTable),
        ("privacy.", PrivacyTable),
    ],
)
def test_every_key_of_the_config_is_documented(prefix, table):
    page = PAGES[ROOT / "docs/operating.md"]
    assert [key for key in table.model_fields if f"`{prefix}{key}`" not in page and f"[{key}]" not in page] == []


def test_every_key_of_the_telephone_is_documented():
    assert [key for key in TelephoneTable.model_fields if f"`{key}`" not in PAGES[ROOT / "docs/telephone.md"]] == []


def test_every_environment_variable_is_documented():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "assistant").rglob("*.py"))
    variables = set(re.findall(r"INTESO_[A-Z_]+", source))
    assert variables and not {name for name in variables if not any(name in page for page in PAGES.values())}


def test_every_rule_has_its_article_and_module():
    titles = tomllib.loads((ROOT / "assistant/paper/italian.toml").read_text("utf-8"))["finding"]
    entries = [(entry.get("duty", name), entry) for name, entry in catalogue().items()]
    assert {rule for rule in RULES if " " not in rule} == {*rules(), *titles, *(duty for duty, _ in entries)}
    for rule, texts in rules().items():
        assert RULES[rule][0] == "; coded: ".join(texts[key] for key in ("source", "source_coded") if key in texts)
    for duty, entry in entries:
        for article in filter(None, map(entry.get, ("conventional", "high-speed"))):
            source, _, number = article.partition(" art. ")
            assert re.search(f"{re.escape(source)}[^;]*{re.escape(number)}", RULES[duty][0]), duty
    for rule, (_, modules) in RULES.items():
        code = "".join((ROOT / "assistant" / module).read_text("utf-8") for module in modules)
        assert " " in rule or f'"{rule}"' in code, rule


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    prose = re.sub(r"```.*?```|`.*?`", "", PAGES[path], flags=re.S)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = (path.parent / file).resolve() if file else path
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.+)", PAGES[target], re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_public_names_are_those_documented_and_the_example_runs():
    section = PAGES[ROOT / "docs/architecture.md"].partition("## From Python")[2].partition("\n## ")[0]
    listed = [name for cell in re.findall(r"^\| (`.+?) \|", section, re.M) for name in re.findall(r"\w+", cell)]
    assert sorted(listed) == sorted(api.__all__)
    assert all(callable(getattr(api, name)) for name in listed)
    exec(re.search(r"```python\n(.*?)```", section, re.S)[1], {})


def test_every_shipped_weight_and_every_source_of_speech_is_credited():
    credits = PAGES[ROOT / "CREDITS.md"]
    listed = {path for pattern in re.findall(r"`(assistant/\S+)`", credits) for path in ROOT.glob(pattern)}
    assert set((ROOT / "assistant").rglob("*.npz")) <= listed
    manifests = [json.loads(path.read_bytes()) for path in ROOT.glob("assistant/speech/models/*/manifest.json")]
    sources = {one["source"] for manifest in manifests for one in manifest["training"] + manifest["calibration"]}
    assert sources and not {source for source in sources if f"`{source}`" not in credits}
