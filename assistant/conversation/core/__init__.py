"""The basics that every handler uses: messages, stored state, limits and wording. Start at `context`."""
