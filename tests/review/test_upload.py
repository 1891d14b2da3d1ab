import socket
import time
from importlib.resources import files

import pytest

from assistant.desk.intake.call_logging import exchanges_of
from assistant.desk.intake.recorders.watched_folder_status import FolderStatus, note_status
from assistant.desk.intake.uploads import MAX_UPLOAD_BYTES
from assistant.review.http_security import MAX_FORM_BYTES
from assistant.review.page_request import COOKIE
from tests.logbook.samples import at
from tests.review.samples import text_of, transcript


def upload(client, name, content, **fields):
    return checked(client, client.submit("/uploads", files={"file": (name, content)}, **fields).headers["location"])


def checked(client, progress):
    """The page on which the check ends."""
    deadline = time.monotonic() + 300
    while "refresh" in (page := client.get(progress, follow_redirects=True)).headers:
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return page


def logged(logbook, page):
    (exchange,) = exchanges_of(logbook, int(page.url.path.rpartition("/")[2]))
    return exchange


def test_a_transcript_is_checked_and_logged_once(visitor, people, logbook):
    trainer, content = visitor(people.trainer), transcript(echoed="2").encode("utf-16")
    exchange = logged(logbook, upload(trainer, "../../città.txt", content, at="2026-03-02T10:30", drill="true"))
    assert (exchange.outcome, exchange.report.call.source) == ("mismatch", "città.txt")
    assert (exchange.link.at, exchange.circumstances.drill) == (at("10:30"), True)
    assert logbook.entry(exchange.call).actor == people.trainer
    assert "già nel registro" in upload(trainer, "copia.txt", content).text
    assert len(list(logbook.of_kind("call"))) == 1


@pytest.mark.slow
def test_a_recording_is_heard_and_can_be_played(visitor, people, logbook):
    trainer = visitor(people.trainer)
    page = upload(trainer, "chiamata.ogg", (files("recordings") / "calls" / "wrong-side.ogg").read_bytes())
    exchange = logged(logbook, page).exchange
    assert (exchange.procedure, exchange.verdict) == ("BA02", "mismatch")
    assert trainer.get(f"{page.url.path}/audio").content.startswith(b"RIFF")


def test_a_file_that_is_no_call_is_refused_by_its_own_name(visitor, people, logbook):
    trainer = visitor(people.trainer)
    page = upload(trainer, "foto.ogg", bytes(range(256)) * 20).text
    assert "Non registrato" in page
    assert "foto.ogg" in page and "Non è né una trascrizione né un audio leggibile" in page
    assert trainer.submit("/uploads", files={"file": ("vuoto.txt", b"")}).status_code == 400
    assert trainer.post("/uploads", content=b"x", headers={"Content-Type": "multipart/form-data"}).status_code == 400
    assert list(logbook.of_kind("call")) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b" ", "Il file è vuoto."),
        (b"%PDF-1.4 testo", "È un PDF o un RTF."),
        (b"DCO: pronto\nAdC: pronto\nTizio: ciao\nCaio: ciao", "Riga 3."),
        (b"ruolo;ora\nDCO;10", "Manca la colonna delle parole"),
        (b'{"a": 1}', "Il JSON non è"),
        (b"DCO: \x81\xe8\x90", "La codifica del testo"),
        (b"DCO: " + b"a " * 4000, "troppo grande o troppo lungo"),
    ],
    ids=range(7),
)
def test_why_a_file_is_refused_is_said_in_italian(visitor, people, content, cause):
    assert cause in text_of(upload(visitor(people.trainer), "a.txt", content))


def test_the_page_says_how_the_recorders_folder_stands(visitor, people, logbook, tmp_path):
    status = FolderStatus("gsmr", readable=True, waiting=2)
    status.refuse("a.wav", "a.wav: elenco.csv: row 7: the train 'x' is not a train's number")
    note_status(logbook, tmp_path, status)
    page = text_of(visitor(people.trainer).get("/uploads"))
    assert "«gsmr»: 1 file non è stato registrato" in visitor(people.trainer).get("/").text
    assert "gsmr" not in visitor(people.driver).get("/").text
    assert "2 file in attesa, 1 non registrato" in page
    assert "a.wav Riga 7. «x» non è un numero di treno." in page


@pytest.mark.parametrize(("signed_in", "status"), [(True, b"413"), (False, b"401")])
def test_too_large_an_upload_is_refused_before_it_is_sent(visitor, people, signed_in, status):
    client = visitor(people.trainer)
    head = f"POST /uploads HTTP/1.1\r\nHost: localhost\r\nCookie: {COOKIE}={client.cookies[COOKIE] * signed_in}\r\n"
    with socket.create_connection((client.base_url.host, client.base_url.port), timeout=30) as connection:
        connection.sendall(f"{head}Content-Length: {2 * MAX_UPLOAD_BYTES}\r\n\r\n".encode())
        assert connection.recv(4096).split()[1] == status


def test_a_body_of_unstated_length_is_cut_off_at_the_limit(visitor):
    chunks = iter([b"code=" + b"x" * (MAX_FORM_BYTES // 4) + b"&"] * 5)
    answer = visitor().post("/sign-in", content=chunks, headers={"Content-Type": "application/x-www-form-urlencoded"})
    assert (answer.status_code, "troppo lungo" in answer.text) == (413, True)
