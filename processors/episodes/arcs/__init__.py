"""How did the fault burn, and how did it go out?"""
