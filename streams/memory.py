"""Two settings of the process that save CPU time and change no result."""

import contextlib
import ctypes
import gc

_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD = -1, -2, -3
_KEPT_BYTES = 32 << 20


def tune_memory() -> None:
    """To be called once everything is imported."""
    gc.freeze()  # Modules never become garbage, so no collection need look at them again.
    # glibc gives each block's megabytes back to the kernel, which then clears them for the next.
    with contextlib.suppress(OSError, AttributeError, TypeError):  # It is not glibc.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, _KEPT_BYTES)
        mallopt(_M_TRIM_THRESHOLD, 4 * _KEPT_BYTES)
        mallopt(_M_TOP_PAD, _KEPT_BYTES)
