"""The language: tokens, word lists, numbers, letters and sounds. Start at `lexicon`, which turns words into tokens."""
