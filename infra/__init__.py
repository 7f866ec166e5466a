"""Deployment: containers, and a local stack that needs none."""
