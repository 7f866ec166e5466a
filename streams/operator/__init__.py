"""What operators do about alerts: acknowledge, close and silence them."""
