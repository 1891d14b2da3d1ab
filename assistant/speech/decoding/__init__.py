"""Decodes acoustic scores, with the phrasebook as a grammar, into words and their alternatives. Start at `decoder`."""
