"""Where an earth fault is: feeder, section and distance."""
