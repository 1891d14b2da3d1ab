"""Real audio through the default model, to a verdict."""

import json
from dataclasses import replace

import numpy as np
import pytest

from assistant.desk.checking import Checker
from assistant.readback.call import Call
from assistant.speech import recognizer
from assistant.speech.audio.recording import Recording
from assistant.speech.audio.samples import RATE, slowed
from assistant.speech.audio.synthesis import espeak
from assistant.speech.segmentation.speech_segments import speech_runs
from phrasebook.user_input import InputError
from recordings.channel_effects import with_cab_noise, with_echo
from tests.speech.clips import LABELS, LINE, RECORDINGS, checker, clip, save, silence, verdicts
from tests.support import inteso, need

pytestmark = pytest.mark.slow

COMPLETE, MISMATCH = [("CTC01", "complete")], [("CTC01", "mismatch")]


def call(*names):
    return np.concatenate([clip(f"notes/{name}") for name in names])


@pytest.mark.parametrize("label", LABELS, ids=lambda label: label["file"])
def test_the_sample_recordings(label):
    assert verdicts(RECORDINGS / label["file"]) == (
        [(label["procedure"], label["verdict"])] if label["procedure"] else []
    )


def test_an_item_keeps_its_words_and_seconds():
    report = checker().check_file(RECORDINGS / "calls" / "wrong-side.ogg")
    side = json.loads(json.dumps(report.to_json()))["exchanges"][0]["items"]["side"]
    assert (side["sent_at"]["words"], side["read_back_at"]["words"]) == ("sinistra", "destra")
    assert report.call.seconds - 2.5 < side["read_back_at"]["start"] < side["read_back_at"]["end"] < report.call.seconds


@pytest.mark.parametrize("leak", [0.0, 0.1])
def test_a_speaker_on_each_channel(tmp_path, leak):
    order, reply = clip("notes/order"), clip("notes/wrong-readback")
    apart = np.array([np.concatenate([order, 0 * reply]), np.concatenate([0 * order, reply])])
    report = checker().check_file(save(tmp_path / "stereo.wav", apart + leak * apart[::-1]))
    assert [(turn.channel, turn.speaker) for turn in report.call.turns] == [(0, "dco"), (1, "driver")]
    assert report.exchanges[0].items["track"].read_back == "2"


@pytest.mark.parametrize(
    "change",
    [lambda x: np.array([x, x]), lambda x: x / 200, lambda x: np.clip(x * 12, -1, 1)],
    ids=["the same on both channels", "very quiet", "clipped"],
)
def test_the_same_verdict_from_a_poorer_recording(tmp_path, change):
    assert verdicts(save(tmp_path / "call.wav", change(call("order", "readback")))) == COMPLETE


def test_the_sender_repeating_the_order_is_no_readback(tmp_path):
    assert verdicts(save(tmp_path / "call.wav", call("order", "order"))) == [("CTC01", "unanswered")]


def test_one_voice_for_both_parties_is_parted_by_the_headers(tmp_path):
    need("espeak-ng")
    text = "treno numero due, cinque, otto, uno, del dieci maggio, fermo al segnale di protezione di Capaccio, applicazione procedura ci ti ci zero tre. Marcia a vista fino al successivo segnale."  # noqa: E501
    order = espeak(f"di ci o Salerno, Marino, prescrive all'agente di condotta: {text}")
    reply = espeak(f"Agente di condotta inteso dal di ci o: {text.replace('otto', 'nove')}")
    (exchange,) = (
        checker().check_file(save(tmp_path / "call.wav", np.concatenate([order, silence(0.5), reply]))).exchanges
    )
    assert (exchange.verdict, exchange.items["train"].sent, exchange.items["train"].read_back) == (
        "mismatch",
        "2581",
        "2591",
    )


def test_a_bare_acknowledgement_is_incomplete(tmp_path):
    need("espeak-ng")
    both = np.concatenate([clip("notes/order"), espeak("Ricevuto, inteso, grazie.")])
    assert verdicts(save(tmp_path / "call.wav", both)) == [("CTC01", "incomplete")]


def test_a_readback_with_words_added_is_never_complete(tmp_path):
    need("espeak-ng")
    added = espeak("Velocità massima di sessanta chilometri orari.")
    reply = espeak(
        LABELS[-2]["turns"][0][1].replace("n°", "numero").replace("5836", "5, 8, 3, 6,").replace("01", " zero uno")
    )
    assert verdicts(save(tmp_path / "good.wav", np.concatenate([clip("notes/order"), reply]))) == COMPLETE
    assert verdicts(save(tmp_path / "call.wav", np.concatenate([clip("notes/order"), reply, added]))) == MISMATCH


def test_a_truncated_recording_is_never_complete(tmp_path):
    path = save(tmp_path / "call.wav", np.concatenate([call("order", "readback"), silence(3)]))
    path.write_bytes(path.read_bytes()[: -2 * RATE])
    report = checker().check_file(path)
    assert [exchange.verdict for exchange in report.exchanges] == ["uncertain"]
    assert [finding.rule for finding in report.findings] == ["damaged-recording"]


def test_a_long_recording_is_heard_in_sections(tmp_path, monkeypatch):
    monkeypatch.setattr(recognizer, "SECTION_SECONDS", 40)
    both = np.concatenate([clip("calls/wrong-side"), silence(20), call("order", "readback")])
    assert verdicts(save(tmp_path / "long.wav", both)) == [("BA02", "mismatch"), *COMPLETE]


def test_noise_yields_no_exchange_and_silence_is_named(tmp_path):
    assert verdicts(save(tmp_path / "noise.wav", np.random.default_rng(0).normal(0, 0.1, 10 * RATE))) == []
    with pytest.raises(InputError, match=r"silent\.wav: the recording is silent"):
        verdicts(save(tmp_path / "silent.wav", silence(5)))


def test_without_a_line_a_wrong_item_is_still_caught():
    (exchange,) = Checker().check_file(RECORDINGS / "calls" / "wrong-side.ogg").exchanges
    assert (exchange.verdict, exchange.items["side"].read_back) == ("mismatch", "destra")


def causes(report):
    return {word.doubt for turn in report.call.turns for word in turn.words if not word.sure}


def rules(report):
    return {finding.rule for exchange in report.exchanges for finding in exchange.findings}


@pytest.mark.parametrize("lost", [0.15, 0.25])
def test_a_last_word_that_is_cut_short_is_not_sure(tmp_path, lost):
    order = clip("notes/order")
    end = np.flatnonzero(np.abs(order) > 0.02)[-1] - int(lost * RATE)
    both = np.concatenate([order[:end], silence(1), clip("notes/readback")])
    assert [verdict for _, verdict in verdicts(save(tmp_path / "call.wav", both))] == ["uncertain"]


def test_words_that_the_other_speaker_covers_are_not_sure(tmp_path):
    both = call("order", "readback")
    both[-3 * RATE : -RATE] += clip("notes/order")[2 * RATE : 4 * RATE]
    report = checker().check_file(save(tmp_path / "call.wav", both))
    assert (report.exchanges[-1].verdict, "overlap" in causes(report)) == ("uncertain", True)
    assert "overlapping-speech" in rules(report)


def test_heavy_noise_is_named_and_raises_no_flag(tmp_path):
    both = np.concatenate([clip("notes/order"), with_cab_noise(clip("notes/readback"), -4, np.random.default_rng(0))])
    report = checker().check_file(save(tmp_path / "call.wav", both))
    assert (report.exchanges[-1].verdict, "noisy-recording" in rules(report)) == ("uncertain", True)


def test_noise_that_hid_one_word_turns_a_difference_in_another_into_doubt():
    order, reply = checker().hear(RECORDINGS / "calls" / "wrong-side.ogg").turns[-2:]
    hidden = replace(reply, words=(reply.words[0]._replace(sure=False, doubt="noise"), *reply.words[1:]))
    (exchange,) = checker().judge(Call("noisy", (order, hidden))).exchanges
    assert (exchange.verdict, exchange.items["side"].status) == ("uncertain", "mismatch")


def test_an_order_heard_twice_in_one_turn_may_hold_its_readback():
    order = checker().hear(RECORDINGS / "notes" / "order.ogg").turns[0]
    twice = replace(order, words=order.words * 2, channel=None)
    assert [exchange.verdict for exchange in checker().judge(Call("joined", (twice,))).exchanges] == ["uncertain"]


@pytest.mark.parametrize("delay", [0.4, 0.5, 0.6])
def test_a_faint_echo_leaves_a_good_call_complete(tmp_path, delay):
    assert verdicts(save(tmp_path / "call.wav", with_echo(call("order", "readback"), delay, 20))) == COMPLETE


def test_an_echo_on_the_far_channel_is_no_readback(tmp_path):
    order = np.concatenate([clip("notes/order"), silence(2)])
    both = np.array([order, with_echo(order, 1.5, 8) - order])
    assert verdicts(save(tmp_path / "call.wav", both)) == [("CTC01", "unanswered")]


def test_a_short_reply_in_mid_readback_is_a_turn_of_its_own(tmp_path):
    reply, (first, last) = clip("notes/readback"), checker().hear(RECORDINGS / "calls" / "good.ogg").turns[0].words[:2]
    greeting = clip("calls/good")[int((first.start - 0.2) * RATE) : int((last.end + 0.1) * RATE)]
    pause = int(max(speech_runs(reply)[1:], key=lambda run: -abs(run[0] - 11))[0] * RATE) - RATE // 20
    both = np.concatenate([clip("notes/order"), reply[:pause], silence(0.3), greeting, silence(0.4), reply[pause:]])
    report = checker().check_file(save(tmp_path / "call.wav", both))
    assert [turn.channel for turn in report.call.turns] == [0, 1, 0, 1]


def test_a_train_number_and_a_surname_keep_how_they_were_heard():
    words = checker().hear(RECORDINGS / "calls" / "wrong-side.ogg").turns[0].to_json()["words"]
    assert [(word["text"], word["said"]) for word in words if "said" in word] == [
        ("21914,", "due uno nove uno quattro")
    ]
    assert [word["text"] for word in words if word.get("by_ear")] == ["Marino,"]


def test_transcribe():
    result = inteso("transcribe", RECORDINGS / "notes" / "readback.ogg", "--line", LINE, "--json")
    heard = json.loads(result.stdout)
    assert "segnale di protezione di Agropoli" in heard["text"]
    assert all(0.5 < word["confidence"] <= 1 for turn in heard["turns"] for word in turn["words"])


@pytest.mark.parametrize(("decibels", "echoes"), [(24, False), (32, False), (40, False), (32, True)])
def test_a_withdrawal_is_heard_however_faint(tmp_path, decibels, echoes):
    need("espeak-ng")
    good, withdrawal = call("order", "readback"), espeak("Annullo tutto, resta fermo.")
    faint = withdrawal * good.std() / withdrawal.std() * 10 ** (-decibels / 20)
    sound = np.concatenate([good, faint])
    report = checker().check_file(save(tmp_path / "call.wav", with_echo(sound, 0.5, 20) if echoes else sound))
    assert report.exchanges[-1].verdict in ("uncertain", "mismatch")
    assert report.call.turns[-1].end > len(good) / RATE + 1


def test_sound_on_one_channel_only_is_mono(tmp_path):
    sound = call("order", "readback")
    leak = np.random.default_rng(0).normal(0, 2e-5, len(sound)) * np.where(np.arange(len(sound)) < 2 * RATE, 15, 1)
    assert verdicts(save(tmp_path / "call.wav", np.array([leak, sound]), "pcm_f32le")) == COMPLETE


@pytest.mark.parametrize(("speed", "cause"), [(2, "2 times too fast"), (0.5, "2 times too slowly")])
def test_a_wrong_sample_rate_is_named_as_the_cause(tmp_path, speed, cause):
    report = checker().check_file(save(tmp_path / "call.wav", slowed(call("order", "readback")[None], 1 / speed)))
    assert [(exchange.procedure, exchange.verdict) for exchange in report.exchanges] == [("CTC01", "uncertain")]
    assert f"wrong sample rate, so it plays {cause}" in report.findings[0].message
    assert report.call.seconds * 0.9 < report.call.turns[-1].end <= report.call.seconds


@pytest.mark.parametrize(("index", "sure"), [(0, True), (-1, False)])
def test_an_abrupt_start_casts_no_doubt_on_a_header_as_a_cut_does_elsewhere(index, sure):
    listener, note = checker().listener, RECORDINGS / "notes" / "readback.ogg"
    (section,) = listener.sections(note, Recording(note).blocks())
    words = section.channels[0][index].words
    words[index] = words[index]._replace(evidence=words[index].evidence._replace(cut=9.0))
    assert section.turns(listener.calibration)[index].words[index].sure == sure
