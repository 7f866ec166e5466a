"""Phasors that a file of either format holds as pairs of columns."""
