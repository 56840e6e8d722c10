"""Frames cut into overlapping windows at fixed counts.

Each window is judged from its own frames and from sums over the windows before it, so the result
cannot depend on how the frames arrived. Its margins are context only: they belong to the middles
of its neighbours. The arrays hold one window in each row.
"""

from collections.abc import Sequence

import numpy as np

from twin.mechanics.arrays import Flags, Floats, Indexes

MIDDLE = 128
MARGIN = 24
WIDTH = MIDDLE + 2 * MARGIN
COLUMNS = np.arange(WIDTH)
IN_MIDDLE = slice(MARGIN, MARGIN + MIDDLE)


def windows(values: Floats, context: int, count: int) -> Floats:
    """`count` windows, padded with NaN. The first `context` values lie before the first middle."""
    padded = np.full(count * MIDDLE + 2 * MARGIN, np.nan)
    start = MARGIN - context
    used = values[: len(padded) - start]
    padded[start : start + len(used)] = used
    item = padded.itemsize
    return np.ndarray((count, WIDTH), float, padded, 0, (MIDDLE * item, item))


def middles(rows: Floats, length: int) -> Floats:
    """The first `length` entries of the windows' middles, end to end."""
    return rows[:, MARGIN:-MARGIN].reshape(-1)[:length]


def middle_flags(rows: Flags, length: int) -> Flags:
    """Do for flags what `middles` does for numbers."""
    return rows[:, MARGIN:-MARGIN].reshape(-1)[:length]


def before(rows: Floats, by: int = 1) -> Floats:
    """Each entry's predecessor, `by` places back."""
    shifted = np.empty(rows.shape)
    shifted[:, :by], shifted[:, by:] = np.nan, rows[:, :-by]
    return shifted


def after(rows: Floats, by: int = 1) -> Floats:
    """Each entry's successor, `by` places on."""
    shifted = np.empty(rows.shape)
    shifted[:, -by:], shifted[:, :-by] = np.nan, rows[:, by:]
    return shifted


def last_before(flags: Flags) -> Indexes:
    """For each entry, the column of the last flag before it; 0 if there is none."""
    columns = np.zeros(flags.shape, np.intp)
    np.maximum.accumulate(flags[:, :-1] * COLUMNS[:-1], axis=1, out=columns[:, 1:])
    return columns


def first_after(flags: Flags) -> Indexes:
    """For each entry, the column of the first flag after it; the last column if there is none."""
    return WIDTH - 1 - last_before(flags[:, ::-1])[:, ::-1]


def window_of_steps(length: int) -> Indexes:
    """For each of so many steps, the number of its window."""
    return np.arange(length) // MIDDLE


def steps_since(flags: Flags, carried: int) -> Indexes:
    """For each step, how far back the last flag lies. `carried` is the last result before them.

    >>> steps_since(np.array([False, True, False, False]), 4).tolist()
    [5, 0, 1, 2]
    """
    index = np.arange(1, len(flags) + 1)
    last = np.maximum.accumulate(index * flags)
    since: Indexes = index - last + carried * (last == 0)
    return since


def window_sums(terms: Sequence[Floats | Flags]) -> Floats:
    """Each term has a value for each step. The sums have a row for each window, and a column for
    each term."""
    steps = np.array(terms, dtype=float)
    sums: Floats = np.add.reduceat(steps, np.arange(0, steps.shape[1], MIDDLE), axis=1).T
    return sums


def band_sums(cell: Indexes, values: Floats | Flags, count: int, bands: int) -> Floats:
    """A row for each window. A step's `cell` is its window times `bands`, plus its band."""
    return np.bincount(cell, values, count * bands).astype(float).reshape(count, bands)


def fading_sums(carried: Floats, added: Floats, kept: Floats) -> Floats:
    """Sums that run on from window to window. Each window keeps a share of those before it.

    >>> fading_sums(np.array([8.0]), np.array([[1.0], [1.0]]), np.full((2, 1), 0.5)).tolist()
    [[5.0], [3.5]]
    """
    sums = np.empty(added.shape)
    if len(added) > added.shape[1]:  # for a few long columns, plain floats are faster
        kept = np.broadcast_to(kept, added.shape)
        for column, total in enumerate(carried.tolist()):
            terms = zip(kept[:, column].tolist(), added[:, column].tolist(), strict=True)
            sums[:, column] = [total := total * share + more for share, more in terms]
        return sums
    for row in range(len(added)):
        carried = sums[row] = carried * kept[row] + added[row]
    return sums
