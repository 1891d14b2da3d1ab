"""Filled forms and registers, laid out like the paper ones. Start at `forms`."""
