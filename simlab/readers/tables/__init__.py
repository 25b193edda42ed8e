"""Read a table: its cells, its columns by name, and their values as numbers or levels."""
