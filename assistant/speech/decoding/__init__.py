"""Scores and the phrasebook to the best reading and its alternatives. Start at `decoder`."""
