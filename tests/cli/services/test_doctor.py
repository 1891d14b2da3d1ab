import json
import shutil

from assistant.desk import install_checks as health
from tests.logbook.samples import LINES, RELEASES
from tests.support import inteso


def doctor(*options):
    result = inteso("doctor", "--json", *options)
    checks = [json.loads(line) for line in result.stdout.splitlines()]
    return result.exit_code, {check["check"]: f"{check['status']}: {check['detail']}" for check in checks}


def test_a_new_installation_is_well_and_is_left_untouched(tmp_path):
    status, checks = doctor("--home", tmp_path / "home", "--line", LINES / "conventional.toml")
    assert [check.partition(":")[0] for check in checks.values()] == ["ok", "skipped", "ok", "ok", "ok"]
    assert (status, "whisper-base" in checks["model"], "Battipaglia" in checks["line"]) == (0, True, True)
    assert not (tmp_path / "home").exists()


def test_each_fault_is_named_and_hides_no_other(tmp_path, monkeypatch):
    home = shutil.copytree(RELEASES / "0.1.0", tmp_path / "home")
    next(home.glob("audio/*/*")).unlink()
    (tmp_path / "line.toml").write_text("name = ")
    monkeypatch.setattr(health, "MIN_FREE_BYTES", 2**62)
    status, checks = doctor("--home", home, "--line", tmp_path / "line.toml", "--model", tmp_path)
    causes = {"model": "not the folder", "line": "not valid TOML", "logbook": "is missing", "disk": "MB free"}
    assert status == 1
    assert all(checks[name].startswith("failed") and cause in checks[name] for name, cause in causes.items()), checks
