"""Two settings of the process that make long work on large arrays cheaper."""

import gc

import numpy as np

NEW_OBJECTS_PER_COLLECTION = 50_000


def keep_freed_memory() -> None:
    """Once it has freed so large a block, glibc keeps smaller ones for the next batch.

    Otherwise it gives them back to the system, and pays for each page again.
    """
    np.empty(16_000_000, np.uint8)


def collect_garbage_seldom() -> None:
    """Our objects form next to no cycles, and one search through a thousand axes takes 0.3 s."""
    gc.freeze()
    gc.set_threshold(NEW_OBJECTS_PER_COLLECTION)
