"""Reads the JSON of Amazon Transcribe and Deepgram. Both list single words, with times and perhaps speakers."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from assistant.transcripts import whisper
from assistant.transcripts.turns import NO_SPEAKER, Utterance, tidy
from phrasebook.user_input import InputError


class _Word(NamedTuple):
    start: float
    speaker: str
    text: str


def is_export(export: object) -> bool:
    results = export.get("results") if isinstance(export, dict) else None
    return isinstance(results, dict) and bool({"transcripts", "channels"} & results.keys())


def utterances(export: dict[str, Any]) -> list[Utterance]:
    results = export["results"]
    service, read = ("Amazon Transcribe", _amazon) if "transcripts" in results else ("Deepgram", _deepgram)
    try:
        words = sorted(read(results), key=lambda word: word.start)
        found = [Utterance(f"second {word.start:g}", tidy(word.speaker), [tidy(word.text)]) for word in words]
    except KeyError as error:
        raise InputError(f"{service}'s JSON, but it lacks “{error.args[0]}”") from None
    except (AttributeError, IndexError, OverflowError, TypeError, ValueError):
        raise InputError(f"{service}'s JSON, but its words are not laid out as that service writes them") from None
    return whisper.as_turns(found)


def _amazon(results: dict[str, Any]) -> Iterator[_Word]:
    """Yields Amazon's words.

    Older jobs name the speakers only in `speaker_labels`, and the channels only in `channel_labels`.
    """
    segments = (results.get("speaker_labels") or {}).get("segments", [])
    speakers = {item["start_time"]: item["speaker_label"] for segment in segments for item in segment["items"]}
    channels = (results.get("channel_labels") or {}).get("channels", [])
    for channel in channels if len(channels) > 1 else [{"channel_label": NO_SPEAKER, "items": results["items"]}]:
        words: list[_Word] = []
        for item in channel["items"]:
            text = item["alternatives"][0]["content"]
            if item["type"] != "punctuation":
                start = item["start_time"]
                speaker = channel["channel_label"] or item.get("speaker_label") or speakers.get(start, NO_SPEAKER)
                words.append(_Word(float(start), speaker, text))
            elif words:
                words[-1] = words[-1]._replace(text=words[-1].text + text)
        yield from words


def _deepgram(results: dict[str, Any]) -> Iterator[_Word]:
    """Yields Deepgram's words. Speakers are numbered afresh in each channel."""
    for number, channel in enumerate(results["channels"]):
        for word in channel["alternatives"][0]["words"]:
            names = [f"channel {number}"] * (len(results["channels"]) > 1)
            names += [f"speaker {word['speaker']}"] if word.get("speaker") is not None else []
            yield _Word(float(word["start"]), " ".join(names), word.get("punctuated_word") or word["word"])
