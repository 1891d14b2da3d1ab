"""What every step works with: messages, memory, limits and wording. Start at `context`."""
