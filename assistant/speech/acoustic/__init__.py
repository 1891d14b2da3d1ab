"""Holds the acoustic models, which score phones, or a given text, against audio samples. Start at `protocol`."""
