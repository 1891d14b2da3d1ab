"""The commands that check calls and store nothing. Start at `check`."""
