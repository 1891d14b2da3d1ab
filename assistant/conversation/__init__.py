"""The bot without Telegram: what dispatchers and drivers say, and are told. Start at `service`."""
