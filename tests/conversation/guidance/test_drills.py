from collections import Counter

import pytest

from assistant.conversation.core.persistent_state import Memory
from assistant.desk.staff.assigned_drills import set_drill
from phrasebook.formulas.composing import compose
from phrasebook.formulas.model import Side
from tests.conversation.support import ORDER, WRONG, Room, checker


def drill_of(room, user):
    return Memory(room.logbook, "test").drills.get(user.id)


def right_words(room, user):
    drill = drill_of(room, user)
    side = Side.ORDER if drill.gives_order else Side.REPLY
    return compose(room.checker.book.procedures[drill.procedure], drill.values, side)


def test_a_drill_is_marked_reaches_nobody_and_stays_out_of_service_figures(room, dco, driver):
    assert "ESERCITAZIONE" in driver.say("/esercizio CTC01")
    assert driver.inbox[-1].spoken.startswith("Esercitazione.")
    words = right_words(room, driver)
    assert driver.say(words).startswith("Completo ✅ CTC01, 🎓 ESERCITAZIONE")
    assert "Non inoltrato" in driver.say(words)
    assert (dco.read, room.logged(), len(room.logged(drill=True))) == ("", [], 1)
    driver.press("Torna in servizio")
    driver.say("Pronto")
    assert dco.read == "Pronto"


def test_a_dispatcher_must_catch_the_errors_planted(room, dco):
    results = Counter()
    for answer in ["È giusta", "È sbagliata"] * 6:
        dco.say("/esercizio CTC02")
        dco.say(right_words(room, dco))
        planted = drill_of(room, dco).planted
        result = dco.press(answer)
        assert result.startswith("Difforme" if planted else "Completo")
        assert ("Bene" in result) == (planted == (answer == "È sbagliata"))
        results[planted, answer] += 1
    assert len(results) == 4
    uncaught = [one for one in room.logged(drill=True) if "error-not-caught" in {f.rule for f in one.findings}]
    assert len(uncaught) == results[True, "È giusta"]


def test_drills_favour_what_went_wrong_in_service(room, dco, driver):
    dco.say(ORDER)
    driver.say(WRONG)
    assert "procedura vera aperta" in driver.say("/esercizio")
    dco.say("/annulla")
    drawn = Counter()
    for _ in range(20):
        driver.say("/esercizio")
        drawn[drill_of(room, driver).procedure] += 1
    assert drawn["CTC01"] >= 7
    assert len(drawn) > 1


def test_a_real_message_gets_through_a_drill_and_says_so(dco, driver):
    driver.say("/esercizio")
    dco.say(ORDER)
    assert driver.inbox[0].text == ORDER
    assert "è vero" in driver.read


@pytest.mark.slow
@pytest.mark.parametrize("role", ["dco", "driver"])
def test_every_procedure_can_be_shown_and_drilled(room, monkeypatch, role):
    room = Room(room.logbook, monkeypatch, line=None)
    user = room.join("Paolo Marino", role)
    for procedure in checker(None).procedures:
        room.restart()  # The rate starts afresh.
        assert procedure.source in user.say(f"/formula {procedure.id}")
        if "non spetta a te" in user.say(f"/esercizio {procedure.id}"):
            assert role not in procedure.started_by
            continue
        words = right_words(room, user) if drill_of(room, user).gives_order else f"Inteso. {right_words(room, user)}"
        assert user.say(words).startswith(("Completo", "🎓 ESERCITAZIONE · Ti ripeto")), procedure.id


@pytest.mark.parametrize("code", ["CTC01", "CTC02", "SR01", "SR02", "PBA03", "M40TELEC-BA"])
def test_a_drill_has_the_lines_seat_and_one_place(room, dco, code):
    names = [place.name for place in room.checker.line.places]
    for _ in range(8):
        dco.say(f"/esercizio {code}")
        values = drill_of(room, dco).values
        assert (values.get("seat", "Salerno"), values["surname"]) == ("Salerno", "Marino")
        named = {names.index(value) for value in values.values() if value in names}
        assert max(named, default=0) - min(named, default=0) <= 1
        if code.startswith("SR"):
            assert (f"segnale di {values['function']}", values["place"]) == (values["position"], values["stop_place"])
        assert code != "CTC01" or values["position"] == "segnale di protezione"


def test_the_drills_that_a_trainer_set_are_offered_until_passed(room, driver):
    trainer = room.join("Ada Ferri", "trainer")
    set_drill(room.logbook, driver.id, "BR01", 1, trainer.id)  # Not of this line.
    set_drill(room.logbook, driver.id, "CTC03", 2, trainer.id)
    for command in ("/treno 8642", "/stato"):
        assert "CTC03, da Ada Ferri: ne restano 2" in driver.say(command)
        assert list(driver.buttons.values()) == ["/esercitazione CTC03"]
    for left in ("ne restano 2", "ne resta 1"):
        assert f"assegnata Ada Ferri: {left}" in driver.say("/esercizio")
        assert driver.say(right_words(room, driver)).startswith("Completo ✅ CTC03")
    assert "assegnat" not in driver.say("/stato")
