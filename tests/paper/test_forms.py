import html
import re
import subprocess
from dataclasses import replace
from random import Random

import pytest

from assistant.desk.checking import Checker
from assistant.paper.forms import render_form
from assistant.readback.call import Call, Speaker, Turn
from assistant.readback.report import Item, Status, Verdict
from phrasebook.formulas.composing import compose
from phrasebook.formulas.model import Side
from phrasebook.formulas.random_item_values import sample
from phrasebook.values.slot_kinds import KINDS
from tests.support import need

CHECKER = Checker()
PROCEDURES = CHECKER.book.procedures
SIGNED = {"date": "02/03/2026", "number": "12/47", "time": "10:32", "profile": "DCO", "surname": "Marino"}
SIGNED |= {"receiver_number": "5/83", "receiver_profile": "agente di condotta", "receiver_name": "Vitale"}
ALARM = SIGNED | {"notifier": "DCO", "train": "4410", "km": "61+200", "between_tracks": "non si autorizza"}
ALARM |= {"row_1": "A", "kind_1": "assoluto", "axle_1": "14", "side_1": "destra"}


def judged(name, values, reply=None, **changed):
    procedure = PROCEDURES[name]
    sender = Speaker(procedure.started_by[0])
    turns = [Turn.typed(sender, compose(procedure, values))]
    if reply != "":
        receiver = Speaker.DCO if sender == Speaker.DRIVER else Speaker.DRIVER
        turns.append(Turn.typed(receiver, reply or compose(procedure, values | changed, Side.REPLY)))
    (exchange,) = CHECKER.judge(Call("call", tuple(turns))).exchanges
    return exchange


def form(name, values, reply=None, **changed):
    return render_form(judged(name, values, reply, **changed), PROCEDURES[name])


def standing(page):
    """The words of the page that are not struck out."""
    body = re.sub(r"<s[ >].*?</s>", "", page.split("<body>")[1], flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", body)).split())


@pytest.mark.parametrize("name", PROCEDURES)
def test_every_value_sent_has_its_place_on_the_sheet(name):
    for seed in range(3):
        values = sample(PROCEDURES[name], Random(seed))
        exchange = judged(name, values)
        page = render_form(exchange, PROCEDURES[name])
        assert "Trasmesso inoltre" not in page
        assert not re.search(r"<script|src=|href=|url\(", page)
        for item, kind in PROCEDURES[name].items.items():
            if not kind.choices and (sent := exchange.sent(item)):
                assert sent in standing(page) or KINDS[kind.kind].write(sent) in standing(page), item


def test_the_alarm_notice_has_five_rows_and_strikes_what_was_not_sent():
    page = form("M40RTB-A", ALARM)
    assert re.findall(r'line row (\w+)">\s*<span class="label">(\w)', page) == [
        ("used", "A"),
        *(("unused", letter) for letter in "BCDE"),
    ]
    text = standing(page)
    assert "Collazionamento completo" in text
    assert "allarme assoluto asse n° 14 boccola destra" in text
    assert "Non si autorizza visita" in text
    assert "seguente numero: 5/83" in text
    for unused in ("Si autorizza", "non selettivo", "guasta"):
        assert unused in page
        assert unused not in text


def test_only_the_dictated_prescriptions_are_ticked():
    values = SIGNED | {"train": "4410", "position": "segnale di partenza", "stop_place": "Ascea"}
    page = form("M40TELEC-BA", values | {"prescriptions": "4, 7", "p4_signal": "partenza", "p7": "7"})
    assert re.findall(r"✕</span>(\d+)", page) == ["4", "7"]
    assert page.count('class="tick"') == 20


def test_a_wrong_readback_shows_in_the_verdict_and_beside_its_item():
    text = standing(form("M40RTB-A", ALARM, side_1="sinistra"))
    assert "Collazionamento difforme" in text
    assert "boccola destra ✗ ripetuto: sinistra" in text
    assert "completo" not in text


@pytest.mark.parametrize("verdict", [verdict for verdict in Verdict if verdict != Verdict.COMPLETE])
def test_no_other_verdict_looks_like_complete(verdict):
    page = render_form(replace(judged("M40RTB-A", ALARM), verdict=verdict), PROCEDURES["M40RTB-A"])
    assert 'class="verdict bad"' in page
    assert verdict.italian in standing(page).lower()


def test_a_missing_receipt_is_named():
    reply = compose(PROCEDURES["M40RTB-A"], ALARM, Side.REPLY).replace("Mio numero 5/83,", "")
    assert "Manca: numero del ricevente" in standing(form("M40RTB-A", ALARM, reply))


def test_a_speed_restriction_stands_in_the_column_of_its_track():
    values = SIGNED | {"train": "4410", "side_1": "destra o illegale", "from_1": "Ascea", "to_1": "Centola"}
    page = form("M3", values | {"extent_1": "fisso", "km_1": "61+000", "speed_1": "30", "length_1": "400"})
    row = re.search(r'<tr class="used">(.*?)</tr>', page, re.S)[1]
    cells = [standing(f"<body>{cell}") for cell in re.findall(r"<td.*?</td>", row, re.S)]
    assert cells == ["", "", "Ascea e Centola", "61+000", "", "30", "400", ""]
    assert page.count('<tr class="unused">') == 4


def test_words_with_no_blank_of_their_own_are_kept_as_text():
    exchange = judged("M40RTB-A", ALARM)
    odd = Item("parole fuori formula", "<script>x</script>", "<script>x</script>", Status.MATCH)
    page = render_form(replace(exchange, items=exchange.items | {"added": odd}), PROCEDURES["M40RTB-A"])
    assert "<script>" not in page
    assert "parole fuori formula: <script>x</script>" in standing(page)


@pytest.mark.parametrize("name", ["M40DL-BA", "M40TELEC-BA", "M3"])
def test_the_longest_forms_print_on_one_page_even_with_nothing_repeated(name, tmp_path):
    page, pdf = tmp_path / "form.html", tmp_path / "form.pdf"
    page.write_text(form(name, sample(PROCEDURES[name], Random(1)), "Inteso."), "utf-8")
    options = [
        "--headless",
        "--no-sandbox",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={tmp_path}/profile",
    ]
    subprocess.run([need("chromium"), *options, f"--print-to-pdf={pdf}", page], check=True, timeout=90)
    assert len(re.findall(rb"/Type /Page\b", pdf.read_bytes())) == 1
