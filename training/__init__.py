"""Trains the small phone reader that ships for Whisper base: `python -m training.augmentation`, then `training.fit`."""
