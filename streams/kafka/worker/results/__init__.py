"""Where do results go, and where do they wait meanwhile?"""
