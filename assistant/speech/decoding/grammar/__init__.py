"""Compiles the phrasebook into the graph of words and phones that the search runs on. Start at `compiler`."""
