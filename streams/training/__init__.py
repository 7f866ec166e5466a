"""Training the distance networks for a substation, on the simulator."""
