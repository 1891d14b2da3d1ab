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
    statuses = [check.partition(":")[0] for check in checks.values()]
    assert statuses == ["ok", "skipped", *["ok"] * 3, *["skipped"] * 4, "ok", "skipped"]
    assert (status, "parakeet-" in checks["model"], "Battipaglia" in checks["line"]) == (0, True, True)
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


def test_every_line_and_recorder_of_a_config_is_checked(tmp_path):
    lines = [str(LINES / name) for name in ("conventional.toml", "high-speed.toml")]
    (tmp_path / "inteso.toml").write_text(f"home = 'h'\nmodel = 'x'\nlines = {lines}\n[recorder]\nfolder = 'calls'")
    checks = doctor(tmp_path / "inteso.toml")[1]
    assert (checks["line"].count("places"), checks["recorder"][:6]) == (2, "failed")
    (tmp_path / "calls").mkdir()
    assert doctor(tmp_path / "inteso.toml")[1]["recorder"].startswith("ok")
