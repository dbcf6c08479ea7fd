"""Private helpers: jobs, signals, checkpoints, checks of values and earlier import paths. No inventory theory."""
