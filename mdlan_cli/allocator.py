"""Settings for glibc's allocator, which suit a process that streams frames. Elsewhere they are skipped."""

import ctypes
import os
from contextlib import suppress

# The option numbers of mallopt(3).
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8


def reuse_freed_memory() -> None:
    """Call before any thread starts.

    With a heap for each thread, what one frees is lost to the others, and memory creeps up with every span.
    And a frame's temporaries, if handed back to the system, must be faulted in again for the next frame.
    """
    with suppress(AttributeError, OSError, ValueError):
        if os.confstr("CS_GNU_LIBC_VERSION"):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_ARENA_MAX, 1)
            mallopt(_MMAP_THRESHOLD, 32_000_000)
            mallopt(_TRIM_THRESHOLD, 100_000_000)


def release_freed_memory() -> None:
    """Call before large arrays are made: they get fresh memory, on top of any that the heap keeps unused."""
    with suppress(AttributeError, OSError, ValueError):
        if os.confstr("CS_GNU_LIBC_VERSION"):
            ctypes.CDLL(None).malloc_trim(0)
