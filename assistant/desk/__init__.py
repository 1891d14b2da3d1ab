"""The use cases that the fronts share, by the user's job. Start at `checking`."""
