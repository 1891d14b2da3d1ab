"""Runs the commands of the walk-through and of the inspector's recipe, as they stand in those two pages.

Every `sh` block is run, and the `text` block after it is the output to expect, with `…` for any text. The server's
folders are moved into a temporary one, and its addresses to loopback. Inteso, nginx, Mosquitto and the browser are
real, and Telegram is a stand-in. The scripts in `STAND_INS` replace the programs that would change this machine.
"""

import os
import re
import shlex
import shutil
import socket
import ssl
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import httpx
import pytest
from playwright.sync_api import expect

from assistant.speech.acoustic import catalogue
from tests.bot.stand_in import TOKEN, BotApi
from tests.bot.support import eventually
from tests.review.browsing import browser, enter_code, follow, give_reason, opened
from tests.support import COMMAND, need
from tests.trackside.broker import PASSWORD, mosquitto

pytestmark = pytest.mark.slow

__all__ = ["browser", "mosquitto"]

ROOT = Path(__file__).parents[1]
WALKTHROUGH, INSPECTING = ((ROOT / "docs" / name).read_text("utf-8") for name in ("walkthrough.md", "inspecting.md"))
TRIAL, _, GOING_LIVE = WALKTHROUGH.partition("\n## 11. Go live\n")
PATIENCE_SECONDS = 180

SYSTEM_PATH = re.compile(r"(?<![\w/.])/(?=(?:etc|opt|srv|var|usr/local|usr/bin)/)")
STAND_INS = {
    "apt-get": "",
    "useradd": "",
    "chown": 'test -e "${@: -1}"',
    "setpriv": 'shift 5; exec "$@"',
    # It starts a unit's own command, with the unit's own variables.
    "systemctl": r"""
        verb=$1; shift
        for unit in "$@"; do
            file=/etc/systemd/system/$unit; pid=/var/run/$unit.pid
            case $unit in --now) continue;; *.timer) test -f "$file"; continue;; esac
            if [ -f "$pid" ]; then
                old=$(cat "$pid"); kill "$old"
                while grep -qs '^State:.[^Z]' "/proc/$old/status"; do sleep 0.1; done
                rm -f "$pid"
            fi
            [ "$verb" = stop ] && continue
            if [ "$unit" = nginx ]; then "$REAL_NGINX" -c /etc/nginx/nginx.conf; continue; fi
            set -a
            eval "$(sed -n 's/^Environment=//p; s/^EnvironmentFile=-/. /p' "$file.service")"
            $(sed -n 's/^ExecStart=//p' "$file.service") >> /var/log/inteso.log 2>&1 &
            echo $! > "$pid"
        done""",
}
NGINX_CONF = """
pid /var/run/nginx.pid;
error_log /var/log/nginx/error.log;
events {}
http {
    access_log /var/log/nginx/access.log;
    client_body_temp_path /var/run/body; proxy_temp_path /var/run/proxy; fastcgi_temp_path /var/run/fastcgi;
    uwsgi_temp_path /var/run/uwsgi; scgi_temp_path /var/run/scgi;
    include /etc/nginx/sites-enabled/*;
}
"""


class Step(NamedTuple):
    commands: str
    output: str | None
    repeated: bool


def steps(page):
    block = r"(<!-- The test repeats[^\n]*\n)?```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?"
    found = [Step(sh, text or None, bool(mark)) for mark, sh, text in re.findall(block, page, re.S | re.M)]
    assert len(found) == page.count("```sh") and sum(bool(step.output) for step in found) == page.count("```text")
    return found


def matches(expected, printed):
    """Spaces and line breaks count alike, since the width of a path or an id moves them."""
    pieces = (re.escape(" ".join(piece.split())) for piece in expected.split("…"))
    return re.fullmatch(".*".join(pieces), " ".join(printed.split())) is not None


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Server:
    """The server of the walk-through, under a temporary folder."""

    def __init__(self, root):
        self.root, self.printed = root, ""
        pages, https, sip = free_port(), free_port(), free_port()
        self.pages, self.https = f"http://127.0.0.1:{pages}", f"https://localhost:{https}"
        self.replacements = {
            "127.0.0.1:8000": f"127.0.0.1:{pages}",
            "port = 8000": f"port = {pages}",
            "listen 443": f"listen 127.0.0.1:{https}",
            "localhost:443": f"localhost:{https}",
            ":5060": f":{sip}",
            "192.0.2.10": "127.0.0.1",
            "192.0.2.20": "127.0.0.1",
        }
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("INTESO_")} | {
            "PATH": f"{root}/usr/local/bin:{root}/stand-ins:{os.environ['PATH']}",
            "PYTHONPATH": str(ROOT),
            "REAL_NGINX": need("nginx"),
            "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache")),
            "no_proxy": "127.0.0.1,localhost",
            "HF_HUB_OFFLINE": "1",
        }

    def here(self, text):
        for old, new in self.replacements.items():
            text = text.replace(old, new)
        assert not re.search(r"192\.0\.2\.|\.example", text), "the test talks only to loopback"
        return SYSTEM_PATH.sub(f"{self.root}/", text)

    def path(self, name):
        return self.root / name.lstrip("/")

    def write(self, name, text):
        self.path(name).parent.mkdir(parents=True, exist_ok=True)
        self.path(name).write_text(self.here(text), "utf-8")

    def script(self, name, body):
        self.write(name, f"#!/bin/bash -e\n{body}\n")
        self.path(name).chmod(0o755)

    def prepare(self, models):
        """Makes what Debian, pip and the download would."""
        for folder in ("/usr/local/bin", "/etc/systemd/system", "/etc/nginx/sites-enabled", "/var/log/nginx"):
            self.path(folder).mkdir(parents=True)
        for folder in ("/var/run", "/var/lib/inteso", "/srv/inteso"):
            self.path(folder).mkdir(parents=True)
        for name, body in STAND_INS.items():
            self.script(f"/stand-ins/{name}", body)
        self.write("/etc/nginx/nginx.conf", NGINX_CONF)
        self.write("/usr/local/src/inteso/deploy/inteso.service", (ROOT / "deploy/inteso.service").read_text("utf-8"))
        self.path("/usr/local/src/inteso/recordings").symlink_to(ROOT / "recordings")
        self.path("/usr/local/src/inteso/pyproject.toml").symlink_to(ROOT / "pyproject.toml")
        self.path("/var/lib/inteso/models").symlink_to(models)
        self.script("/usr/bin/python3", '[ "$*" = "-m venv /opt/inteso" ]')
        self.script("/opt/inteso/bin/pip", '[ "$1" = install ] && test -f "$2/pyproject.toml"')
        self.environment["REAL_PYTHON"] = sys.executable
        self.script("/opt/inteso/bin/inteso", f'exec "$REAL_PYTHON" {shlex.join(COMMAND[1:])} "$@"')

    def shell(self, commands, *options):
        return subprocess.run(
            ["bash", *options, "-c", self.here(commands)],
            cwd=self.path("/srv/inteso"),
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            timeout=PATIENCE_SECONDS,
        )

    def follow(self, page):
        for step in steps(page):
            deadline = time.monotonic() + (PATIENCE_SECONDS if step.repeated else 0)
            while True:
                # A flagged call gives status 1, so a block whose output is shown is judged by that.
                done = self.shell(step.commands) if step.output else self.shell(step.commands, "-e")
                if matches(self.here(step.output), done.stdout) if step.output else done.returncode == 0:
                    break
                assert time.monotonic() < deadline, f"{step.commands}\nprinted:\n{done.stdout}"
                time.sleep(2)
            assert done.returncode in (0, 1) and "\nfailed " not in f"\n{done.stdout}", done.stdout
            self.printed += done.stdout

    def code_of(self, name):
        return re.findall(rf"Code for {name} .*: (\S+)", self.printed)[-1]


@pytest.fixture
def server(tmp_path):
    models = Path(os.environ["INTESO_MODELS"])
    if not all((models / name).is_dir() for name in (catalogue.DEFAULT, "talk")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the models are not installed")
    for program in ("curl", "openssl", "unzip"):
        need(program)
    machine = Server(tmp_path / "server")
    machine.prepare(models)
    yield machine
    machine.shell("systemctl stop inteso nginx")


def test_the_expected_output_must_match_from_start_to_end():
    assert matches("Calls: ….\n  Intact", "Calls: 3. Intact\n")
    assert not matches("Intact", "Not Intact") and not matches("Calls: 3.…", "Calls: 30.")


def test_the_walkthrough_and_the_inspection_work_as_written(server, browser, mosquitto):
    server.follow(TRIAL)
    check_the_units(server)
    check_the_proxy(server)
    server.follow(INSPECTING)
    inspect_on_the_pages(server, browser)
    verify_on_another_machine(server)
    with BotApi() as telegram:
        go_live(server, telegram, mosquitto)
        server.shell("systemctl stop inteso")
    assert "Traceback" not in server.path("/var/log/inteso.log").read_text("utf-8")


def check_the_units(server):
    if program := shutil.which("systemd-analyze"):
        units = sorted(server.path("/etc/systemd/system").iterdir())
        checked = subprocess.run([program, "verify", *units], capture_output=True, text=True)
        assert len(units) == 3 and checked.returncode == 0 and "inteso" not in checked.stderr, checked.stderr


def check_the_proxy(server):
    trust = ssl.create_default_context(cafile=server.path("/etc/inteso/https.crt"))
    with httpx.Client(base_url=server.https, verify=trust, trust_env=False, headers={"Origin": server.https}) as client:
        eventually(lambda: client.get("/sign-in").is_success)  # The restore has just restarted the service.
        entered = client.post("/sign-in", data={"code": server.code_of("Anna Ferri")})
        assert "Secure" in entered.headers["set-cookie"]
        assert all(f"**{name}**" in TRIAL and f">{name}</a>" in client.get("/desk").text for name in ("Banco", "Coda"))
        assert "21914" in client.get("/", params={"q": "Capaccio"}).text
    assert not any("Capaccio" in log.read_text() for log in server.path("/var/log/nginx").iterdir())


def named(label):
    assert f"**{label}**" in INSPECTING
    return label


def inspect_on_the_pages(server, browser):
    with opened(browser, server.pages) as page:
        enter_code(page, server.code_of("Luca Conti"))
        expect(page.get_by_role("link", name=named("Scegli una password"))).to_be_visible()
        follow(page, named("Cronologia"))
        page.get_by_label(named("Treno"), exact=True).fill("3712")
        page.get_by_label(named("Giorno")).fill("2026-03-02")
        follow(page, named("Apri la cronologia"))
        expect(page.locator("[data-recording]")).to_contain_text(["completo", "completo", "difforme"])
        page.get_by_role("button", name=named("Esporta il fascicolo")).click()
        with page.expect_download() as download:
            give_reason(page)
        follow(page, named("Registri"))
        follow(page, named("Verifica un fascicolo"))
        page.locator("input[type=file]").set_input_files(download.value.path())
        page.get_by_role("button", name=named("Verifica"), exact=True).click()
        expect(page.get_by_role("status")).to_contain_text(named("Integro, e sigillato con una chiave fidata"))
        expect(page.get_by_role("status")).to_contain_text(server.path("/srv/inteso/railway.key").read_text().strip())


def verify_on_another_machine(server):
    """With only the three files: no logbook and no models."""
    step = steps(INSPECTING.partition("\n## Verify it elsewhere\n")[2])[0]
    elsewhere = """mkdir /srv/elsewhere; cp 3712.zip checkpoint.json railway.key /srv/elsewhere; cd /srv/elsewhere
        export PATH="/opt/inteso/bin:$PATH" INTESO_HOME=none INTESO_MODELS=none\n"""
    done = server.shell(elsewhere + step.commands, "-e")
    assert done.returncode == 0 and matches(step.output, done.stdout), done.stdout


def go_live(server, telegram, mosquitto):
    mosquitto.start(secure=True)
    secrets = re.search(r"```ini\n(.*?)```", GOING_LIVE, re.S)[1]
    server.write("/etc/inteso/secrets", secrets.replace("123456:your-token", TOKEN).replace("your-password", PASSWORD))
    server.replacements["broker.example"] = f"127.0.0.1:{mosquitto.port}"
    server.environment |= {"INTESO_TELEGRAM_API": telegram.url, "SSL_CERT_FILE": str(mosquitto.certificate)}
    server.follow(GOING_LIVE)

    dispatcher, driver = 11, 22
    telegram.say(dispatcher, f"/start {server.code_of('Rita Marino')}")
    telegram.say(driver, f"/start {server.code_of('Eva Serra')}")
    for chat, command in ((dispatcher, "/linea"), (driver, "/treno 5836")):
        assert f"`{command}`" in GOING_LIVE
        telegram.say(chat, command)
    order, readback = (line[5:] for line in server.path("/srv/inteso/call.txt").read_text("utf-8").splitlines())
    telegram.say(dispatcher, order)
    telegram.expect(driver, "prescrive")
    telegram.say(driver, readback)
    telegram.expect(dispatcher, "Difforme")
    logged = server.shell("inteso log").stdout
    assert "5836" in logged and "3712" not in logged
