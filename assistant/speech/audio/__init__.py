"""Decodes audio files into samples, and separates or mixes their channels. Start at `recording`."""
