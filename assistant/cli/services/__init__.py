"""The commands that run the bot and the pages. Start at `run`."""
