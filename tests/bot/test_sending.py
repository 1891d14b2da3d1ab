import asyncio
from datetime import timedelta
from itertools import repeat

from hypothesis import given
from hypothesis import strategies as st

from assistant.bot.client_and_retries import ApiSettings, make_bot
from assistant.bot.sending import deliver, split
from assistant.conversation.core.messages import Button, Failure, Relay, Reply
from assistant.logbook import clock
from tests.bot.stand_in import GARBLED, MAX_TEXT_UNITS, TOKEN


async def outcome_of(api, reply):
    api.say(reply.account, "/start")
    async with make_bot(ApiSettings(TOKEN, api.url)) as bot:
        return await deliver(bot, reply)


def delivered(api, reply):
    return not asyncio.run(outcome_of(api, reply)).failure


@given(st.text("a 🚨\n", min_size=1, max_size=12), st.integers(1, 3000))
def test_a_long_reply_is_cut_into_pieces_that_fit_and_nothing_is_lost(pattern, times):
    pieces = list(split(pattern * times))
    assert "".join(pieces) == pattern * times
    assert all(0 < len(piece.encode("utf-16-le")) <= 2 * MAX_TEXT_UNITS for piece in pieces)


def test_the_buttons_go_under_the_last_piece(api):
    assert delivered(api, Reply("key", 1, "parola " * 1000, (Button("Invia", "/invia"),)))
    assert [sent.buttons for sent in api.sent[1]] == [{}, {"Invia": "/invia"}]


def test_a_number_cannot_be_made_to_display_reversed(api):
    assert delivered(api, Reply("key", 1, "treno \u202e21914\u202c\nfermo", (Button("\u202e12", "/invia"),)))
    assert [(sent.text, sent.buttons) for sent in api.sent[1]] == [("treno 21914\nfermo", {"12": "/invia"})]


def test_an_answer_that_cannot_be_read_is_neither_a_refusal_nor_a_reason_to_send_again(api):
    api.failures["sendMessage"].append(GARBLED)
    outcome = asyncio.run(outcome_of(api, Reply("key", 1, "ordine")))
    assert (outcome.failure, api.sent[1]) == (Failure.UNCONFIRMED, [])


def test_a_reply_outlasts_an_outage_of_the_whole_server(api, monkeypatch):
    monkeypatch.setattr("assistant.bot.client_and_retries.pauses", lambda: repeat(0.2))
    api.say(1, "/start")
    api.failures["sendMessage"].extend([502] * 8)

    async def scenario():
        async with make_bot(ApiSettings(TOKEN, api.url)) as bot:
            sending = asyncio.create_task(deliver(bot, Reply("key", 1, "allarme")))
            while api.failures["sendMessage"]:
                await asyncio.sleep(0.01)
            await bot.get_me()
            return await sending

    assert asyncio.run(scenario()).failure is None


def test_an_order_is_not_delivered_once_stale(api):
    api.failures["sendMessage"].append(429)
    assert not delivered(api, Reply("key", 1, "ordine", relay=Relay(1, 2, "8642", clock.now() + timedelta(seconds=1))))
    assert api.sent[1] == []


def test_the_token_is_not_in_its_holders_text():
    assert TOKEN not in repr(ApiSettings(TOKEN))
