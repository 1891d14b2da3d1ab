"""One conversation for two lines. The names are invented."""

from functools import cache

import pytest

from assistant.desk.intake.line_checkers import Lines
from tests.conversation.support import LINE, ORDER, READBACK, alarm

SOUTH, FAST = "Battipaglia - Sapri", "Roma - Napoli AV"
HOT = {"detector": "RTB-51", "train": "9510", "alarms": [{"kind": "caldissimo", "axle": 3}]}


@cache
def both_lines():
    return Lines.load([LINE, LINE.with_name("high-speed.toml")])


@pytest.fixture
def room(room):
    room.lines = both_lines()
    room.restart()
    return room


def on_duty(room, name, line):
    user = room.join(name, "dco")
    user.press(line)
    return user


@pytest.fixture
def south(room):
    return on_duty(room, "Paolo Marino", SOUTH)


@pytest.fixture
def fast(room):
    return on_duty(room, "Sara Vitale", FAST)


def happen(room, line, **changes):
    room.do(room.conversation.take_event(alarm(**changes), line))


def test_an_alarm_reaches_its_own_dispatcher_and_whoever_has_not_chosen(room, south, fast):
    new = room.join("Ugo Neri", "dco")
    happen(room, FAST, **HOT)
    assert south.read == "" and all("RTB-51" in user.read and FAST in user.read for user in (fast, new))
    new.say("/fine")
    happen(room, SOUTH)
    assert "Arrestare il treno 8642 a Omignano" in south.read and fast.read == new.read == ""
    assert "9510" not in south.say("/stato") and "9510" in fast.say("/stato")


def test_the_staff_list_narrows_what_someone_hears_before_choosing(room, south, fast):
    new = room.join("Ugo Neri", "dco")
    room.logbook.append("staff-lines", {"person": new.id, "lines": ["battipaglia-sapri"]})
    happen(room, FAST, **HOT)
    assert new.read == ""
    happen(room, SOUTH)
    assert "RTB-42" in new.read


def test_a_line_that_nobody_holds_is_told_to_all_and_kept_for_its_own_next_holder(room, south):
    happen(room, FAST, **HOT)
    assert "RTB-51" in south.read
    assert "RTB-51" not in south.say("/linea sapri")
    assert "Segnalato prima" in south.say("/linea roma")
    assert south.say("/fine roma") == f"Le tue linee: {SOUTH}."


def test_an_unknown_line_is_refused_with_the_choices(south):
    assert south.say("/linea Milano").startswith("Non so quale linea") and set(south.buttons) == {SOUTH, FAST}


def test_a_driver_reaches_the_dispatcher_of_their_line(room, south, fast, driver):
    assert "Su quale linea sei?" in driver.say("Pronto")
    driver.press(FAST)
    driver.say("Pronto")
    assert "Pronto" in fast.read and south.read == ""
    happen(room, SOUTH, alarms=[])
    driver.say("Buongiorno")
    assert "Buongiorno" in south.read and fast.read == ""


@pytest.mark.parametrize("caller", ["south", "fast"])
def test_a_dispatcher_who_called_a_train_does_not_keep_it(room, south, fast, driver, caller):
    driver.say(f"/linea {SOUTH}")
    {"south": south, "fast": fast}[caller].say("/chiama 8642")
    south.say("/fine sapri")
    relief = on_duty(room, "Ugo Neri", SOUTH)
    room.wait(minutes=10)
    driver.say("Vedo fumo")
    assert "Vedo fumo" in relief.read and south.read == fast.read == ""


def test_an_order_is_judged_and_logged_with_the_line_of_its_place(room, driver):
    dco = on_duty(room, "Paolo Marino", "Tutte")
    for place in ("Agropoli", "Anagni"):
        dco.say(ORDER.replace("Agropoli", place))
        driver.say(READBACK.replace("Agropoli", place))
    logged = [(one.circumstances.line, {finding.rule for finding in one.findings}) for one in room.logged()]
    assert [(line, "not-for-this-line" in rules) for line, rules in logged] == [(SOUTH, False), (FAST, True)]


def test_part_a_is_filled_from_the_alarms_own_line_whoever_sends_it(room, south, fast, driver):
    happen(room, SOUTH)
    room.wait(minutes=3)
    fast.press("Parte A")
    fast.press("Invia al treno 8642")
    assert "42+750" in driver.read


def test_the_dispatcher_of_a_bot_that_served_one_line_keeps_it(room):
    room.lines = Lines(room.checker)
    room.restart()
    dco = room.join("Paolo Marino", "dco")
    room.lines = both_lines()
    room.restart()
    room.do(room.conversation.resume())
    assert f"Regolatore della linea {SOUTH}: Paolo Marino" in dco.say("/stato")


def test_the_lines_share_one_speech_model():
    first, second = (checker.listener for checker in both_lines().checkers)
    assert first.warm()._model is second.warm()._model
