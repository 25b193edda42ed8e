"""Network generators, and what can be read off a network."""
