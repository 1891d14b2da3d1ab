"""The phrasebook's entries: their files, templates and model, and writing them out. Start at `model`."""
