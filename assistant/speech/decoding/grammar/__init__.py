"""The phrasebook as a graph of sounds. Start at `compiler`."""
