"""Samples to segments of speech, and to the voices that say them. Start at `segments`."""
