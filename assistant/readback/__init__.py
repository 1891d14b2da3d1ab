"""Turns to exchanges, verdicts and findings. Pure: no files, clock or network. Start at `judge`."""
