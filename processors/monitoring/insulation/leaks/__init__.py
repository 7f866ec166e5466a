"""Does a leak stand clear of the floor, and is it really one?"""
