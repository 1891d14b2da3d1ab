"""A recorder's folder: what its lists and file names say of each call, and the watch on it. Start at `watching`."""
