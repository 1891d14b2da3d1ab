"""The bot's logic, independent of Telegram: it handles messages from dispatchers and drivers. Start at `service`."""
