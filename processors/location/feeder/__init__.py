"""Which feeder? Each method's opinion, and their fusion."""
