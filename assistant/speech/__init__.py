"""Audio to timed words. Start at `recognizer`."""
