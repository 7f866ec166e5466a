"""Is it an earth fault, on which phase, and how resistive?"""
