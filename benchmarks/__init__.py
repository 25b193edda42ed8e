"""Speed and memory, measured beside the code that a user would otherwise write."""
