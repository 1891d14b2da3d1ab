"""What the commands share: options, output, progress and a clean stop. Start at `common`."""
