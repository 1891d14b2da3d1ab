"""`inteso export`, and `inteso verify` on what it wrote."""

import json
import re
import shutil
from hashlib import sha256
from zipfile import ZipFile

import pytest

from assistant.desk.audit import timeline as story
from assistant.desk.audit.evidence_export import write_report
from assistant.desk.intake.line_checkers import Lines
from assistant.logbook.audio import audio_path
from assistant.readback.call import Speaker
from phrasebook.user_input import InputError
from tests.review.samples import checker, log
from tests.support import inteso


@pytest.fixture
def export(home, calls, tmp_path):
    def run(*options):
        (target := tmp_path / "evidence.zip").unlink(missing_ok=True)
        result = inteso("export", "--home", home, "-o", target, "--json", *options)
        assert result.exit_code == 0, result.output
        return target, json.loads(result.stdout)

    return run


def contents(path):
    with ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_an_export_is_whole_verifies_elsewhere_and_holds_no_other_call(export, calls, logbook, home, tmp_path):
    clip = logbook.entry(calls.notice).body["audio"][0]["name"]
    path, told = export("--train", "3712")
    files = contents(path)
    own = {f"calls/{calls.notice}/{name}" for name in ("index.html", "audio.wav", "transcript.txt", "form-1.html")}
    assert {name for name in files if name.startswith(("calls", "audio"))} == own | {f"audio/{clip}"}
    assert sha256(files[f"audio/{clip}"]).hexdigest() == clip.removesuffix(".wav")
    assert not any(word in content for content in files.values() for word in (b"Agropoli", b"Pisciotta", b"Serra"))
    shutil.move(home, tmp_path / "gone")
    assert inteso("verify", path, "--signer", told["signer"]).exit_code == 0
    assert "another key" in inteso("verify", path, "--signer", "00").output
    (copy := tmp_path / "again.txt").write_bytes(files[f"calls/{calls.notice}/transcript.txt"])
    assert json.loads(inteso("check", copy, "--json").stdout)["exchanges"][0]["verdict"] == "complete"


def test_an_alarm_a_period_and_a_call_can_be_exported(export, calls, logbook):
    chatter, drill = (log(logbook, [(Speaker.DCO, "Pronto?")], drill=drill) for drill in (False, True))
    assert export("--alarm", logbook.entry(calls.alarm).body["event"]["id"])[1]["calls"] == [calls.notice]
    assert export("--date", "02/03/2026")[1]["calls"] == [calls.wrong, calls.notice, calls.other, chatter]
    assert export("--call", drill)[1]["calls"] == [drill]


def hide_first_entry(proof):
    lines = proof.splitlines()
    lines[1] = json.dumps(json.loads(lines[1])["digest"]).encode()
    return b"\n".join(lines)


def test_any_change_is_found(export, calls, tmp_path):
    files = contents(export("--train", "3712")[0])

    def verdict(changed):
        with ZipFile(path := tmp_path / "changed.zip", "w") as archive:
            for name, content in changed.items():
                archive.writestr(name, content)
        return inteso("verify", path).exit_code

    assert verdict(files) == 0
    for name, content in files.items():
        middle = len(content) // 2
        assert verdict(files | {name: content[:middle] + b"#" + content[middle:]}) == 1, name
        assert verdict({other: files[other] for other in files if other != name}) == 1, name
    assert verdict(files | {"calls/1/transcript.txt": b"DCO: mai detto"}) == 1
    assert verdict(files | {"proof.jsonl": hide_first_entry(files["proof.jsonl"])}) == 1
    assert verdict(files | {"seal.json": contents(export("--train", "5836")[0])["seal.json"]}) == 1
    assert verdict({"photo.jpg": b""}) == 2


def test_a_cut_zip_is_not_intact_and_a_text_is_no_export(export, tmp_path):
    path, _ = export("--train", "3712")
    path.write_bytes(path.read_bytes()[:-200])
    assert "the zip is damaged" in inteso("verify", path).output
    path.write_text("ciao")
    assert inteso("verify", path).exit_code == inteso("verify", tmp_path / "absent.zip").exit_code == 2


def test_an_auditors_checkpoint_vouches_for_the_entries_before_it(export, home, tmp_path):
    inteso("checkpoint", "--home", home, "--key", tmp_path / "own.key", "-o", tmp_path / "kept.json")
    audit = json.loads(
        inteso("verify", export("--train", "3712")[0], "--checkpoint", tmp_path / "kept.json", "--json").stdout
    )
    assert audit["intact"]
    assert audit["before_checkpoint"] == audit["entries"] > 0


def test_a_refused_export_leaves_nothing_and_overwrites_nothing(home, calls, logbook, tmp_path, monkeypatch):
    target, head = tmp_path / "out.zip", logbook.head()
    monkeypatch.setattr(story, "MAX_STORY_EXCHANGES", 2)
    for options in ([], ["--train", "1"], ["--alarm", "none"], ["--date", "2026-03-02"], ["--call", "1"]):
        assert inteso("export", "--home", home, "-o", target, *options).exit_code == 2
        assert not target.exists()
    target.write_text("mine")
    assert inteso("export", "--home", home, "-o", target, "--train", "3712").exit_code == 2
    assert (target.read_text(), logbook.head()) == ("mine", head)


def test_missing_audio_is_flagged(home, calls, logbook, tmp_path):
    audio_path(home, logbook.entry(calls.notice).body["audio"][0]["name"]).unlink()
    result = inteso("export", "--home", home, "-o", tmp_path / "out.zip", "--train", "3712")
    assert (result.exit_code, "missing audio" in result.stderr) == (1, True)


def test_a_report_in_a_folder_verifies_and_has_no_broken_link(logbook, calls, tmp_path):
    index = write_report(logbook, Lines(checker()), "3712", tmp_path / "report")
    assert inteso("verify", index.parent).exit_code == 0
    for page in index.parent.rglob("index.html"):
        links = re.findall(r'(?:href|src)="([^"#]+)', page.read_text())
        assert links
        assert [link for link in links if not (page.parent / link).is_file()] == []
    with pytest.raises(InputError, match="not empty"):
        write_report(logbook, Lines(checker()), "3712", index.parent)
