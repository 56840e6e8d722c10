"""Recordings through the same core as live data."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from twin.axis.live.replay import Replay
from twin.axis.live.requests import AddRecording, Replayed
from twin.axis.spec import Axis
from twin.config.load import Config
from twin.errors import InputError
from twin.memory import keep_freed_memory
from twin.sources.files.recording import ReadOptions, read_recordings


def replay_files(
    config: Config,
    paths: Sequence[Path],
    axis_names: Sequence[str],
    options: ReadOptions,
    *,
    with_trend: bool,
    on_progress: Callable[[float], None] | None = None,
) -> dict[str, Replay]:
    """Run recordings through the axes, and return each axis's replay by name."""
    replays = {axis.name: Replay(axis, with_trend) for axis in replayable(config, axis_names)}
    signals = [signal for signal in config.signals if signal.axis in replays]
    keep_freed_memory()
    for piece in read_recordings(paths, signals, options, on_progress):
        for name, replay in replays.items():
            replay.feed({s.key: readings for s, readings in piece.items() if s.axis == name})
    return replays


def replayable(config: Config, names: Sequence[str]) -> list[Axis]:
    """The named axes; with no names, all that have a signal to take travel from."""
    chosen = [config.axis(name) for name in names or config.axes]
    deaf = [axis for axis in chosen if axis.sensing.travel_from not in axis.sensing.keys]
    if deaf and (names or len(deaf) == len(chosen)):
        raise InputError(
            *(
                f"{config.path}: axes.{axis.name}.signals: has no position or speed. Add, for "
                'example, position = { name = "X_Pos", unit = "mm" }'
                for axis in deaf
            )
        )
    return [axis for axis in chosen if axis not in deaf]


def add_to_store(config: Config, paths: Sequence[Path], replays: Mapping[str, Replay]) -> list[int]:
    """Add replayed wear to the stored totals, for `twin replay --apply`."""
    from twin.tools.send_request import ask  # slow to import

    digests = []
    for path in paths:
        with path.open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").hexdigest()[:32])
    replayed = {}
    for name, replay in replays.items():
        state = replay.flushed()
        # This kind of fingerprint knows the same data when it is saved in another form.
        content = f"{state.quality.samples} samples, {state.wear.distance_m:.6e} m"
        replayed[name] = Replayed.of(config.axes[name], state, [*digests, content])
    return ask(config, AddRecording(", ".join(path.name for path in paths), replayed)).entry_ids
