"""Helps people say the right thing: guided orders, alarm duties and drills. Start at `drafts`."""
