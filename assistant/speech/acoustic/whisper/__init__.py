"""Runs Whisper as an acoustic model. Start at `model`."""
