"""Handles Italian text: tokens, word lists, numbers, letters and sounds. Start at `token_normalisation`."""
