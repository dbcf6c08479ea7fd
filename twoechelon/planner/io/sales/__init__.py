"""Sales files: from their rows to one history for each item."""
