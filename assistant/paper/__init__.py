"""Renders filled forms and registers as HTML, laid out like the paper ones. Start at `forms`."""
