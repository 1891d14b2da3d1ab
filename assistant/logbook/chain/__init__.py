"""The entries of the hash chain, and signed checkpoints of it. Start at `entry`."""
