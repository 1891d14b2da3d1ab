"""Audio to timed words. Start at `listener`."""
