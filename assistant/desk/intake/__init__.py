"""Takes calls and feeds in, from folders and uploads, and logs them. Start at `call_logging`."""
