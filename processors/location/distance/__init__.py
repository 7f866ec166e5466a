"""How far along the feeder?"""
