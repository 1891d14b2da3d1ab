"""Files, channels and turns: sound, before any word is known. Start at `recording`."""
