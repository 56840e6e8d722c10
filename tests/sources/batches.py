"""What the intake's batches hold."""

from collections import Counter


def undecodable(*batches):
    """The messages that gave no readings, by axis."""
    shares = (item for batch in batches for item in batch.row.shares.items())
    return sum((Counter({axis: share.undecodable}) for axis, share in shares), Counter())
