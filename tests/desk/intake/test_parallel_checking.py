import json
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from assistant.desk.intake import recognition_workers as workers_module
from assistant.desk.intake.call_file_discovery import find_files
from assistant.desk.intake.parallel_checking import check_all
from assistant.desk.intake.recognition_workers import cluster
from phrasebook.user_input import InputError
from tests.speech.clips import LABELS, LINE, RECORDINGS, checker
from tests.support import COMMAND, inteso

pytestmark = pytest.mark.slow

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
CALLS = ["good", "wrong-side", "missing-item", "restart"]
WANTED = sorted((one["procedure"], one["verdict"]) for one in LABELS if one["file"][len("calls/") : -4] in CALLS)
BARE_DASK = [sys.executable, "-c", "import sys; sys.modules['assistant'] = None; import dask.__main__ as m; m.main()"]


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "calls").mkdir()
    for name in CALLS:
        shutil.copy(RECORDINGS / "calls" / f"{name}.ogg", folder)
    return folder


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_workers_keep_the_order_and_a_bad_file_stops_nothing(folder):
    (folder / "junk.ogg").write_bytes(bytes(range(256)) * 9)
    (folder / "later.txt").write_text("DCO: Buongiorno.")
    results = dict(check_all(checker(), find_files([folder], pytest.fail), jobs=2))
    assert list(results) == sorted(folder.iterdir())
    assert isinstance(results.pop(folder / "junk.ogg"), InputError)
    assert sorted((e.procedure, e.verdict) for report in results.values() for e in report.exchanges) == WANTED


def test_a_folder_with_no_calls_is_an_error(tmp_path):
    ((_, error),) = check_all(checker(), find_files([tmp_path], pytest.fail))
    assert "holds no recordings or transcripts" in str(error)


def test_an_absent_scheduler_is_named(folder, monkeypatch):
    monkeypatch.setattr(workers_module, "CONNECT_SECONDS", 1)
    with pytest.raises(InputError, match="no Dask scheduler at"):
        list(check_all(checker(), find_files([folder], pytest.fail), scheduler=f"tcp://127.0.0.1:{free_port()}"))


@contextmanager
def dask_cluster(tmp_path, size, without_inteso=""):
    from distributed import Client

    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:

        def start(command, *arguments):
            program = BARE_DASK if command == without_inteso else [Path(sys.executable).with_name(command.split()[0])]
            process = subprocess.Popen([*program, *command.split()[1:], *map(str, arguments)], cwd=tmp_path)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        start("dask scheduler", "--port", port, *LOCAL)
        workers = [start("dask worker", address, "--nthreads", 1, "--no-nanny", *LOCAL) for _ in range(size)]
        client = stack.enter_context(Client(address, timeout=60))
        if size:
            client.wait_for_workers(size, timeout=60)
        yield address, client, workers, start


def wait_until_busy(client):
    deadline = time.monotonic() + 60
    while not all(client.processing().values()):
        assert time.monotonic() < deadline, "the workers never all had a call"
        time.sleep(0.05)


def test_a_cluster_that_loses_a_worker_logs_each_call_once(folder, tmp_path):
    home = tmp_path / "home"
    with dask_cluster(tmp_path, 2) as (address, client, workers, start):
        record = start("inteso record", folder, "--home", home, "--line", LINE, "--scheduler", address)
        wait_until_busy(client)
        workers[0].kill()
        assert record.wait(timeout=300) == 1
    logged = map(json.loads, inteso("log", "--home", home, "--json").stdout.splitlines())
    assert sorted((one["procedure"], one["verdict"]) for one in logged) == WANTED
    assert inteso("verify", "--home", home).exit_code == 0


@pytest.mark.parametrize(("failures", "cause"), [(0, "each Dask worker that took it died"), (3, "no worker left")])
def test_a_worker_killed_for_good_is_an_error_for_that_file(folder, tmp_path, monkeypatch, failures, cause):
    monkeypatch.setattr(workers_module, "WORKERLESS_SECONDS", 3)
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", str(failures))
    (tmp_path / "later.txt").write_text("DCO: Buongiorno.")
    with dask_cluster(tmp_path, 1) as (address, client, (worker,), _), ThreadPoolExecutor(1) as thread:
        results = thread.submit(dict, check_all(checker(), [folder / "good.ogg", tmp_path / "later.txt"], 1, address))
        wait_until_busy(client)
        worker.kill()
        lost, later = results.result(timeout=60).values()
    assert cause in str(lost)
    assert later.exchanges == ()


@pytest.mark.parametrize("process", ["scheduler", "worker"])
def test_a_dask_process_without_inteso_is_named_in_one_line(folder, tmp_path, process):
    with dask_cluster(tmp_path, 1, f"dask {process}") as (address, *_):
        result = subprocess.run([*COMMAND, "check", folder, "--scheduler", address], capture_output=True, text=True)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 2
    assert line.startswith(f"inteso: the Dask {process} at tcp://127.0.0.1:") and "cannot import Inteso" in line


def test_a_worker_without_inteso_that_joins_later_is_named(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(workers_module, "WORKERLESS_SECONDS", 3)
    with dask_cluster(tmp_path, 0, "dask worker") as (address, _, _, start), cluster(checker(), address) as (submit, _):
        heard = submit(folder / "good.ogg")
        start("dask worker", address, "--no-nanny", *LOCAL)
        with pytest.raises(InputError, match="joins without Inteso installed"):
            heard()


def test_an_unforeseen_error_in_one_file_costs_only_that_file(tmp_path, monkeypatch):
    paths = [tmp_path / f"{name}.txt" for name in ("odd", "plain")]
    for path in paths:
        path.write_text("DCO: Buongiorno.")
    judge = checker().judge
    monkeypatch.setattr(checker(), "judge", lambda call: 1 / 0 if call.source.endswith("odd.txt") else judge(call))
    (_, odd), (_, plain) = check_all(checker(), paths)
    assert isinstance(odd, InputError) and "ZeroDivisionError" in str(odd) and plain.call.turns
