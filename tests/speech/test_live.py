"""Recognition while a call goes on, and with sound lost on the way."""

from functools import cache

import numpy as np
import pytest

from assistant.readback.call import Call
from assistant.speech.audio.samples import RATE
from assistant.speech.live import LiveRecognizer, quietest_moment
from assistant.speech.packet_loss import longest_loss
from tests.speech.clips import RECORDINGS, checker, clip, silence


def two_streams(readback, echo=0.0):
    order, reply = clip("notes/order"), readback if readback is not None else silence(3)
    first = np.concatenate([order, silence(len(reply) / RATE + 3)])
    second = np.pad(reply, (len(order) + RATE, 0))
    return np.stack([first, np.pad(second, (0, len(first) - len(second))) + echo * np.roll(first, RATE // 4)])


def verdicts_as_it_goes(streams):
    live = LiveRecognizer(checker().listener, lambda start, end: streams[:, round(start * RATE) : round(end * RATE)])
    for tenths in range(5, streams.shape[1] * 10 // RATE, 5):
        if live.advance(tenths / 10):
            yield from (one.verdict for one in checker().judge(Call("live", tuple(live.turns([])), 1.0)).exchanges)


def test_a_good_readback_is_complete_only_once_it_is_whole():
    *earlier, last = verdicts_as_it_goes(two_streams(clip("notes/readback")))
    assert last == "complete" and len(earlier) > 2 and not {"complete", "mismatch"} & set(earlier)


def test_the_echo_of_an_order_is_no_readback():
    assert list(verdicts_as_it_goes(two_streams(None, echo=0.3)))[-1] == "unanswered"


def test_a_piece_is_cut_in_the_silence_though_the_detector_missed_the_next_words_start():
    piece = np.random.default_rng(0).standard_normal(3 * RATE).astype(np.float32)
    piece[RATE : int(1.25 * RATE)] *= 0.01
    assert 1.0 < quietest_moment(piece, 1.0, 2.0) < 1.25


@cache
def good_call():
    path, listener = RECORDINGS / "calls" / "good.ogg", checker().listener
    (section,) = listener.sections(path, [clip("calls/good")[None]])
    return lambda *lost: checker().judge(Call("call", tuple(section.turns(listener.calibration, [lost])), 1.0))


def track(report):
    span = report.exchanges[0].items["track"].read_back_at
    return report.call.turns[span.turn].words[span.last]


def test_lost_sound_counts_against_a_word():
    whole = track(good_call()())
    assert track(good_call()((whole.start, whole.start + 0.04))).confidence < whole.confidence


@pytest.mark.parametrize("after", [-0.1, 0.15], ids=["in a word", "where a word could have been"])
def test_a_long_gap_is_never_complete(after):
    start = track(good_call()()).end + after
    (exchange,) = good_call()((start, start + 0.1)).exchanges
    assert good_call()().exchanges[0].verdict == "complete"
    assert (exchange.verdict, "lost-sound" in [one.rule for one in exchange.findings]) == ("uncertain", True)


def test_short_losses_add_up_only_where_they_may_fall_in_one_phone():
    assert longest_loss(0, 1, [(0.1, 0.12), (0.4, 0.42), (0.7, 0.72), (0.9, 0.92)]) == pytest.approx(0.02)
    assert longest_loss(0, 1, [(0.1, 0.14), (0.16, 0.2), (0.7, 0.72), (1.5, 2)]) == pytest.approx(0.08)
