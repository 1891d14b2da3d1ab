"""Checks readbacks and logs them with their cause. `api` holds the public names, and `desk` the use cases."""
