"""Was it a danger that only looks like an earth fault, or like switching?"""
