"""Work in parallel: `stream` and `each` on threads, and `processes.Worker` for steps too small for threads.

Results never depend on the number of either. `processes` is imported only by those who need it, as it is
slow to load.
"""

from .blas import serial_blas
from .threads import (
    Item,
    Result,
    each,
    row_blocks,
    set_thread_count,
    stream,
    stream_if_large,
    thread_count,
)

__all__ = [
    "Item",
    "Result",
    "each",
    "row_blocks",
    "serial_blas",
    "set_thread_count",
    "stream",
    "stream_if_large",
    "thread_count",
]
