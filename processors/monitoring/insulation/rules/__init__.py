"""What is the operator told? The alerts and events that minutes give rise to."""
