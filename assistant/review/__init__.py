"""The web pages for reviewing calls. Start at `app`."""
