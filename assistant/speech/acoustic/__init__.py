"""Acoustic models: samples to scores for sounds, or for a given text. Start at `protocol`."""
