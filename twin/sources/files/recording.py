"""Recordings in any format, as one history of readings."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from twin.config.signals import Signal
from twin.dates import EPOCH_FROM_S
from twin.errors import InputError
from twin.mechanics.arrays import Floats
from twin.sources.dates import UnclearDate
from twin.sources.files.contents import Piece, Unreadable
from twin.sources.files.formats import open_recording
from twin.sources.files.merge import merge_by_time
from twin.sources.files.names import folded, listing, spellings
from twin.sources.files.options import ReadOptions

__all__ = ["ReadOptions", "read_recordings"]


def read_recordings(
    paths: Sequence[Path],
    signals: Sequence[Signal],
    options: ReadOptions,
    on_progress: Callable[[float], None] | None = None,
) -> Iterator[Piece]:
    """Readings in SI and in file order. Raises InputError, and nothing else, whatever the bytes."""
    files = [_File(path, signals, options) for path in paths]
    required = [signal for signal in signals if not signal.kind.is_optional]
    _refuse(files, [s for s in required if all(s in file.contents.absent for file in files)])
    share = 0.0
    for piece in merge_by_time(map(_in_sequence, _lanes(files))):
        yield piece
        if on_progress:
            done = sum(file.size * file.text.share_read for file in files if file.started)
            share = max(share, done / sum(file.size for file in files))
            on_progress(share)
    seen = set().union(*(file.seen for file in files))
    usable = set().union(*(file.usable for file in files))
    _refuse(files, [s for s in required if s not in (usable if s.kind.role == "travel" else seen)])
    if on_progress:
        on_progress(1.0)


class _File:
    def __init__(self, path: Path, signals: Sequence[Signal], options: ReadOptions) -> None:
        self.path = path
        self.started = False
        self.seen: set[Signal] = set()
        self.usable: set[Signal] = set()
        with blamed_on(path):
            self.text, self.contents = open_recording(path, signals, options)
            self.size = max(path.stat().st_size, 1)

    def pieces(self) -> Iterator[Piece]:
        with blamed_on(self.path):
            for piece in self.contents.pieces():
                for signal, readings in piece.items():
                    if signal not in self.usable and len(readings):
                        _check_oldest_first(readings.time_s)
                        self.seen.add(signal)
                        if np.isfinite(readings.value).any():
                            self.usable.add(signal)
                yield piece

    def first_s(self) -> float:
        """A logger starts with the old stamps of stale values, so the first good ones count."""
        for piece in self.pieces():
            if len(time_s := _good_times(piece)):
                return float(np.median(time_s[:3]))
        return np.inf


@contextmanager
def blamed_on(path: Path) -> Iterator[None]:
    """Turn any fault of reading into an InputError that names this file."""
    try:
        yield
    except (Unreadable, UnclearDate) as error:
        raise InputError(f"{path}: {error}.") from None
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except (GeneratorExit, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        # gzip, zip and each parser have their own errors. calamine's panic is not an Exception.
        raise InputError(
            f"{path}: cannot be read: {error}. If it is damaged, copy or export it again."
        ) from error


def _check_oldest_first(time_s: Floats) -> None:
    steps_s = np.diff(time_s)
    if np.sum(steps_s < 0) > max(4 * int(np.sum(steps_s > 0)), 1):
        raise Unreadable("its times run backwards. Sort it with the oldest row first")


def _good_times(piece: Piece) -> Floats:
    """The good times of the signal that has the most."""
    times = (readings.time_s[np.isfinite(readings.value)] for readings in piece.values())
    return max(times, key=len, default=np.empty(0))


def _lanes(files: list[_File]) -> list[list[_File]]:
    """Files that share a signal follow each other. The others are read side by side."""
    if len(files) == 1:
        return [files]
    first_s = {file: file.first_s() for file in files}
    dated = [file for file in files if EPOCH_FROM_S < first_s[file] < np.inf]
    undated = [file for file in files if first_s[file] <= EPOCH_FROM_S]
    lanes: list[list[_File]] = []
    for file in [*sorted(dated, key=first_s.__getitem__), *undated]:
        joined = [lane for lane in lanes if any(file.seen & other.seen for other in lane)]
        if joined:
            joined[0].append(file)
        else:
            lanes.append([file])
    # A file without one good value still has its outages and rejections to count.
    return [*lanes, *([file] for file in files if first_s[file] == np.inf)]


def _in_sequence(files: list[_File]) -> Iterator[Piece]:
    """Where a file counts its time from its own start, it goes on one step after the last."""
    end_s, step_s = -np.inf, 0.0
    for file in files:
        file.started, shift_s = True, None
        for piece in file.pieces():
            time_s = _good_times(piece) if len(files) > 1 else np.empty(0)
            if shift_s is None and len(time_s):
                restarts = time_s[0] <= min(end_s, EPOCH_FROM_S)
                shift_s = end_s + step_s - time_s[0] if restarts else 0.0
            if shift_s:
                for readings in piece.values():
                    readings.time_s[:] += shift_s
            if len(time_s):
                end_s = time_s[-1] + (shift_s or 0.0)
                step_s = float(np.median(np.diff(time_s[-64:]))) if len(time_s) > 1 else step_s
            yield piece


def _refuse(files: Sequence[_File], lacking: Collection[Signal]) -> None:
    problems = [_lack(file, signal) for signal in lacking for file in files[:3]]
    if problems:
        raise InputError(*dict.fromkeys(problems))


def _lack(file: _File, signal: Signal) -> str:
    contents = file.contents
    if not contents.names and not any(map(str.strip, file.text.head)):
        return f"{file.path}: is empty, so it has no columns or tags."
    if contents.why_absent and signal in contents.absent:
        return f"{file.path}: {contents.why_absent(signal)}."
    name = f"column {signal.column}" if contents.why_absent else f'"{signal.name}"'
    if signal.where and folded(signal.name) in set().union(*map(spellings, contents.names)):
        name += f" where {' and '.join(f'{key} is {text}' for key, text in signal.where)}"
        return (
            f"{file.path}: has no usable value of {name}, the {signal.key} of axis {signal.axis}. "
            "Check the keys and the values in where. Without where, the error lists them."
        )
    role = f"{name}, the {signal.key} of axis {signal.axis}"
    there = listing(contents.names or sorted(contents.other_names), signal.name)
    spelled = set().union(*map(spellings, (*contents.names, *contents.other_names)))
    if signal in file.seen or folded(signal.name) in spelled:
        return (
            f"{file.path}: has no usable value of {role}: each is UNAVAILABLE, empty, not a "
            f"number or without a time. It has {there}."
        )
    lack = f"{file.path}: has no {contents.noun} {role}. It has {there}."
    if not contents.names:
        return f"{lack} Nothing in it holds the values of a signal."
    hint = "" if there.isascii() else " If these look garbled, give --encoding."
    if contents.other_names:
        hint += f" Times or text are in {listing(sorted(contents.other_names), 'time')}."
    return f"{lack} Set the signal's name to one of these, or choose axes with --axis.{hint}"
