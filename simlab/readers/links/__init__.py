"""Read links between ids, from a table, a file of network software or a Python object."""
