"""The review pages. Start at `app`."""
