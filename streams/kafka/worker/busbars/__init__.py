"""What do a partition's messages lead to, and what is saved of that? No I/O happens here."""
