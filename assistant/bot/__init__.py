"""Connects the conversation to Telegram. Start at `service`."""
