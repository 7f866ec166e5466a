"""What is a feeder like when healthy, and what has been switched since?"""
