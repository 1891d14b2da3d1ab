"""Ties each hot-box alarm to its duties and to what was said about it. Start at `cases`."""
