"""A short recording is searched down to its own noise before it is called normal."""
