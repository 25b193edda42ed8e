"""Readers of users' node tables and network files."""
