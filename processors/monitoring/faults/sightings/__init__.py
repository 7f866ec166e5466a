"""What one frame of phasors shows, against one from before."""
