"""Is this the fault that another relay has recorded too, and what do they show together?"""
