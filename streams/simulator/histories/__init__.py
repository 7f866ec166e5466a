"""What would a phasor measurement unit report? Days of frames, from a nodal model."""
