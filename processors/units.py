"""Lengths of time. An instant is a whole number of microseconds since 1970, in UTC."""

HOUR_S = 3600
DAY_S = 24 * HOUR_S

SECOND_US = 1_000_000
MINUTE_US = 60 * SECOND_US
HOUR_US = HOUR_S * SECOND_US
DAY_US = DAY_S * SECOND_US

YEAR_2000_US = 946_684_800 * SECOND_US
"""A live source that gives an earlier time has never had its clock set."""
