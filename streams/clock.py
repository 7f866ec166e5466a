"""The wall clock, in the unit of all our times."""

import time


def now_us() -> int:
    return time.time_ns() // 1000
