"""Does a fault stand, or keep coming back?"""
