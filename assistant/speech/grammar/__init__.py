"""The phrasebook as a graph of sounds, and the search through it. Start at `compiler`, then `search`."""
