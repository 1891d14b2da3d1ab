"""A live call: who is on it, its turns, and its verdict. Start at `turns`."""
