"""Trains the small phone reader that ships for Whisper base: `python -m training.corpus`, then `training.fit`."""
