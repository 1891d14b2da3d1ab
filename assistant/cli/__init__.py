"""The command line, with a folder for each group of `inteso --help`. Start at `main`."""
