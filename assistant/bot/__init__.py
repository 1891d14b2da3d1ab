"""The Telegram front. Start at `service`."""
