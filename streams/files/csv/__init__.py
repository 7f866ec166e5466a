"""Tables in text, as programs export them and people save them."""
