import pytest

from assistant.conversation.core import limits
from assistant.conversation.core.messages import Failure
from assistant.logbook.errors import LogbookError
from assistant.logbook.store import Logbook
from tests.conversation.support import ORDER, READBACK, alarm


@pytest.fixture
def rival(room, monkeypatch):
    """Another process's connection, with which a test can keep the logbook from being written."""
    monkeypatch.setattr(limits, "LOCK_WAIT_SECONDS", 0.01)
    room.restart()
    with Logbook.open(room.logbook.home) as other:
        yield other


def test_a_restart_resumes_unsent_replies_and_unheard_notes(room, dco, driver):
    note = dco.record()
    unsent = room.conversation.receive([driver.message(READBACK)]).replies
    room.restart()
    work = room.conversation.resume()
    assert (work.replies, work.to_hear) == (unsent, [note])
    for _ in range(2):
        room.hear(note, ORDER)
    assert room.verdicts() == ["complete"]


def test_a_repeated_message_does_nothing(room, dco, driver):
    messages = [dco.message(ORDER), driver.message(READBACK)]
    room.conversation.receive(messages)
    head = room.logbook.head()
    room.restart()
    assert room.conversation.receive(messages).replies == []
    assert room.logbook.head() == head


def test_with_no_logbook_both_go_to_paper_and_the_exchange_does_not_go_on(room, dco, driver, rival):
    dco.say(ORDER)
    with rival.transaction():
        work = room.conversation.receive([driver.message(READBACK)])
    assert {reply.account for reply in work.replies if "moduli cartacei" in reply.text} == {dco.account, driver.account}
    assert len(work.replies) == 2
    driver.say(READBACK)
    assert "complete" not in room.verdicts()


def test_an_alarm_that_cannot_be_stored_is_still_told_and_is_stored_later(room, dco, rival):
    event = alarm()
    with rival.transaction(), pytest.raises(LogbookError):
        room.conversation.take_event(event)
    assert "Allarme di RTB-42 per il treno 8642" in room.conversation.warn_of(event).replies[0].text
    room.do(room.conversation.take_event(event))
    assert "Arrestare il treno 8642" in dco.read


def test_an_order_that_does_not_arrive_is_closed_and_its_sender_told(room, dco, driver):
    room.failures[driver.account] = Failure.REFUSED
    assert "Non consegnato ⛔ il tuo messaggio" in dco.say(ORDER)
    assert room.verdicts() == ["unanswered"]


def test_a_note_still_being_recognised_is_not_called_unanswered(room, dco, driver):
    dco.say(ORDER)
    note = driver.record()
    room.wait(minutes=10)
    room.hear(note, READBACK)
    assert room.verdicts() == ["complete"]
