"""Recognises speech: turns audio into timed words, each with its confidence. Start at `recognizer`."""
