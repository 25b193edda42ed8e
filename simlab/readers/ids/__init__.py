"""Match the ids that links name with the rows of the node table, and build the graph."""
