"""Episodes: catch a disturbance in the samples, and say what it was."""
