"""A live call, replayed or corrected afterwards, is held to what the desk knew."""

import pytest

from assistant.desk.audit.call_details import open_dossier
from assistant.desk.audit.rejudging_comparison import rejudge, stored_calls
from assistant.desk.audit.transcript_correction import correct, drafts_of
from assistant.desk.staff.enrolment import invite
from assistant.logbook.queries.exchanges import Filter
from assistant.logbook.queries.people import Role
from tests.conversation.support import ORDER, READBACK, WRONG, breaches, checker

DATELESS = READBACK.replace(" del 3 marzo", "")


@pytest.mark.parametrize(
    "replies",
    [
        [READBACK],
        [WRONG, READBACK],
        [DATELESS, "del 3 marzo"],
        ["Inteso.", READBACK],
        [DATELESS, "del 3 marzo", READBACK],
    ],
)
def test_replay_finds_no_change(room, dco, driver, replies):
    dco.say("Pronto, buongiorno.")
    dco.say(ORDER)
    for reply in replies:
        driver.say(reply)
    results = [rejudge(room.logbook, checker(), call, listen=False) for call in stored_calls(room.logbook, Filter())]
    assert results
    assert [change for result in results for change in result.changes] == []


def test_a_correction_cannot_complete_an_order_for_another_train(room, dco, driver):
    dco.say(ORDER)
    driver.say(WRONG)
    driver.say(READBACK)
    trainer = invite(room.logbook, "Ada Ferri", Role.TRAINER).person
    (call,) = stored_calls(room.logbook, Filter())
    dossier = open_dossier(room.logbook, call, trainer)
    assert (dossier.version, dossier.corrected) == (dossier.exchanges[0].version, False)
    drafts = [draft._replace(text=draft.text.replace("8642", "8643")) for draft in drafts_of(dossier.report)]
    assert correct(room.logbook, checker(), dossier, drafts, trainer) is None
    (logged,) = open_dossier(room.logbook, call, trainer).exchanges
    assert (logged.outcome, breaches(logged)) == ("mismatch", ["wrong-train"])
