"""Has anything changed? Catches a disturbance, and makes its samples ready."""
