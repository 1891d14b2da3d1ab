"""Files and channels to samples. Start at `recording`."""
