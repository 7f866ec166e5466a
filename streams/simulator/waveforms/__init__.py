"""What would a recorder capture? Seconds of samples, from a three-phase circuit."""
