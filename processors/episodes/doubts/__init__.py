"""Could it be a danger that these channels cannot show? Then it is `not_assessed`."""
