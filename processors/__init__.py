"""The engineering: blocks in, results out. No I/O and no clock."""
