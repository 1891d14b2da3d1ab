"""The use cases that the bot, the pages and the commands share, grouped by the user's job. Start at `checking`."""
