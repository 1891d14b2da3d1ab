"""Runs a call in the bot: routes its messages, judges them and announces the verdict. Start at `dialogue_messages`."""
