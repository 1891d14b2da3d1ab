"""The commands that read or make a detector feed. Start at `trackside`."""
