"""From a history of sales to the demand to plan for. Nothing here opens a file."""
