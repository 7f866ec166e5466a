"""What each page shows, read from a store. A template of the same name lays it out."""
