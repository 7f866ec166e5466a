"""Is a fault developing? Everything that is judged minute by minute."""
