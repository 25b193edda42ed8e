"""The user's own data: diagnose the network, fit it, and calibrate a simulation to it."""
