"""Whose time counts: a live stream's, which is the present, or a recording's, which is its own."""
