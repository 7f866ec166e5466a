"""If it was no earth fault, what was it?"""
