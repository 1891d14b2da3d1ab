"""Loads the phrasebook's entries from their files, and writes them out as sentences. Start at `model`."""
