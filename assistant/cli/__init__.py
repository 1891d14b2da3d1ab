"""The command-line front, with a folder for each group of `inteso --help`. Start at `main`."""
