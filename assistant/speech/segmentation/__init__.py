"""Splits audio into segments of speech, and works out whose voice each is. Start at `speech_segments`."""
