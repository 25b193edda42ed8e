"""From a configuration to stored results: sweeps, streams, blocks and the store."""
