"""Runs Whisper as an acoustic model. Start at `with_head`."""
