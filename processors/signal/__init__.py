"""Signal quantities: frequency, phasors, harmonics and the rows made of them."""
