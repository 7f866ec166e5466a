"""COMTRADE (IEEE C37.111), as the standard has it and as recorders really write it."""
