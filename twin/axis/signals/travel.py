"""From aligned frames to motion, window by window.

Two questions are kept apart. When and how far: `timing`, `increments` and `backlash` give the
distance. How hard: `differences`, `samples` and `ramps` each give what they can of the
acceleration, and `resolution` says how far to believe them.
`loads.inertia` then chooses among them.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace as struct_replace

from twin.axis.signals import increments
from twin.axis.signals.align import MEAN_THRUST, Frames
from twin.axis.signals.backlash import Play, Shake, without_dither, without_shaking
from twin.axis.signals.carriers import carrier_inputs
from twin.axis.signals.differences import (
    PARTLY_RESOLVED,
    RESOLVED,
    SPEED_NOISE_M_S,
    Differences,
    differences,
)
from twin.axis.signals.kinds import CarrierKeys
from twin.axis.signals.motion import Motion
from twin.axis.signals.ramps import Ramps, rebuilt_ramps
from twin.axis.signals.readings import NO_READINGS
from twin.axis.signals.resolution import moves_seen, roughness_of
from twin.axis.signals.samples import (
    STEADY_FOR_S,
    ReadSpeed,
    Samples,
    at_common_speed,
    read_speed,
    samples_of,
)
from twin.axis.signals.shifts import shifts_m
from twin.axis.signals.timing import (
    SILENCE_PERIODS,
    Pace,
    Timing,
    timing,
    with_base_period,
    with_bursts_spread,
    with_late_stamps_corrected,
)
from twin.axis.signals.windows import MARGIN, MIDDLE, before, middle_flags, middles, windows
from twin.axis.spec import HARDEST_ACCEL_M_S2, Sensing, TravelSource
from twin.mechanics.arrays import Flags, Floats

LONGEST_COUNT_S = 1.0
"""A coarse position that takes longer than this for one count is at rest, not creeping."""
SLOWEST_CREEP_M_S = 2e-5
"""Slower than this, it is noise at rest that reaches a little further now and then."""


class LastMove(Struct, frozen=True):
    """The last step in which the axis moved."""

    moved_at_s: float = -math.inf
    paused: bool = False


class Travel(Struct, frozen=True):
    """What one window hands on to the next."""

    tail: Frames = field(default_factory=lambda: Frames(NO_READINGS, {}))
    context: int = 0
    """The first frames of the tail are counted already."""
    period_s: float = 0.1
    play: Play = field(default_factory=Play)
    other_play: Play = field(default_factory=Play)
    last_move: LastMove = field(name="pace", default_factory=LastMove)
    shake: Shake = field(default_factory=Shake)
    moves_seen: Floats = field(name="coverage", default_factory=lambda: np.zeros(3))
    roughness: Floats = field(default_factory=lambda: np.zeros(2))
    stamps: Pace = field(default_factory=Pace)

    @property
    def counted_until_s(self) -> float:
        return float(self.tail.travel.time_s[self.context - 1]) if self.context else -math.inf

    def later_by(self, shift_s: float) -> "Travel":
        """Move the state onto a timeline that is this much later."""
        last_move = LastMove(self.last_move.moved_at_s + shift_s, self.last_move.paused)
        return struct_replace(self, tail=self.tail.later_by(shift_s), last_move=last_move)


@dataclass(frozen=True)
class Findings:
    """What was noticed about each step, beside its motion."""

    jump: Flags
    lost_s: Floats
    period_s: Floats
    other_m: Floats
    """The travel according to the other of position and speed; NaN where it has nothing to say."""
    hides_moves: Flags
    """The axis turns round between readings so often that whole moves may be missed."""
    shift_m: Floats
    shift_doubt_m: Floats
    """How far the step took the axis along its rail, and how far that may be off."""

    def __getitem__(self, part: slice) -> "Findings":
        return Findings(*(values[part] for values in vars(self).values()))


@dataclass(frozen=True)
class Travelled:
    """A step for each reading of the travel signal that is now counted, from a window's start."""

    motion: Motion
    findings: Findings
    roughness: Floats
    """For each step: about 1 / n where ramps have n readings."""
    is_derived: Flags
    """The step has an acceleration from differences."""
    has_read_speed: Flags
    """Its speed was read, and is not a mean between two positions."""
    is_silent: Flags
    """By its stamps, the step is much longer than usual."""
    frames: Frames
    """Its last ones end the steps; any before them were counted earlier."""
    _sensing: Sensing
    _moves: increments.Increments
    _derived: Differences
    _period_s: Floats
    _read: ReadSpeed | None

    @cached_property
    def is_resolved(self) -> Flags:
        """For each step: whether the differences show the ramps well."""
        return (self.roughness <= RESOLVED) & self.is_derived & ~self.findings.hides_moves

    @cached_property
    def shows_ramps(self) -> Flags:
        """For each step: whether the differences show the ramps at least in part."""
        return (self.roughness <= PARTLY_RESOLVED) & self.is_derived & ~self.findings.hides_moves

    @cached_property
    def compares_speed(self) -> Flags:
        """For each step: whether it has both a position and a read speed."""
        return self.has_read_speed & (self._sensing.travel_from == "position")

    @cached_property
    def is_at_common_speed(self) -> Flags:
        """For each slow step: whether its read speed comes again and again, as that of a feed."""
        is_slow = self.has_read_speed & (self.findings.period_s > 1.5 * STEADY_FOR_S)
        if not (self._read and is_slow.any()):
            return is_slow
        return is_slow & at_common_speed(self._read.m_s).reshape(-1)[: len(self.motion)]

    @cached_property
    def samples(self) -> Samples:
        """Each step's reading as a fair sample. Only slow readings and a thrust need them."""
        trusted = self.has_read_speed[::MIDDLE, None]
        rows = samples_of(self._moves, self._derived, self._period_s, self._read, trusted)
        return Samples(*(each.reshape(-1)[: len(self.motion)] for each in vars(rows).values()))

    @cached_property
    def sampled_m_s(self) -> Floats:
        """The speed at each reading. A position that resolves the ramps gives it with no lag."""
        speed_m_s = self.samples.speed_m_s
        by_steps = np.isnan(speed_m_s) | (self.is_resolved & self.compares_speed)
        return np.where(by_steps, self.motion.speed_m_s, speed_m_s)

    @cached_property
    def trend(self) -> Floats:
        """The sign of the acceleration at each reading. Zero where it is not known."""
        return np.where(self.is_resolved, np.sign(self.motion.accel_m_s2), self.samples.trend)

    @cached_property
    def ramps(self) -> Ramps:
        """The ramps at the drive's acceleration, or else at the hardest of any drive."""
        accel_m_s2 = self._sensing.max_accel_m_s2 or HARDEST_ACCEL_M_S2
        rows = rebuilt_ramps(self._moves, accel_m_s2, self._sensing.max_speed_m_s)
        return Ramps(*(middles(each, len(self.motion)) for each in vars(rows).values()))


def travel(
    sensing: Sensing, state: Travel, frames: Frames, *, final: bool
) -> tuple[Travel, Travelled | None]:
    """Count every window that is complete. If `final`, the last need not be."""
    frames, context = state.tail.then(frames), state.context
    fresh = len(frames) - context
    count = -(-fresh // MIDDLE) if final else (fresh - MARGIN) // MIDDLE
    if count <= 0:
        return struct_replace(state, tail=frames), None
    length, source = min(fresh, count * MIDDLE), sensing.travel_from

    def cut(values: Floats) -> Floats:
        return windows(values, context, count)

    def by_step(column: Floats | Flags) -> Floats:
        return np.repeat(column, MIDDLE)[:length]  # type: ignore[return-value]

    readings = frames.travel
    values = cut(readings.value)
    if source == "speed":
        values = increments.without_deadband_rest(values)
    other_key = {"position": "speed", "speed": "position"}.get(source, "")
    other = cut(frames.held[other_key]) if other_key in frames.held else None
    max_silence_s = None if "heartbeat" in sensing.keys else sensing.max_silence_s
    stamps = (cut(readings.time_s), cut(readings.lost_s), cut(readings.rough))
    time = timing(*stamps, state.stamps, max_silence_s)
    is_silent = middle_flags(time.silent, length)
    time, moves = _moves(sensing, values, other, time)
    shift_m, shift_doubt_m = shifts_m(sensing, values, other, moves, time)

    move_m, duration_s = middles(moves.move_m, length), middles(moves.duration_s, length)
    if not context:
        move_m[0] = duration_s[0] = 0.0  # the very first reading ends no step
    play, travel_m = without_dither(state.play, move_m, sensing.dither_m)
    shake, travel_m = without_shaking(state.shake, travel_m)
    time_s = readings.time_s[context : context + length]
    last_move, running_s = _running_s(
        state, time_s, travel_m, duration_s, middle_flags(time.silent, length)
    )
    other_play, other_m = _other_travel_m(sensing, state.other_play, other, moves, length)
    path_m = np.abs(travel_m)

    read_m_s = {"position": other, "speed": before(values)}.get(source)
    read = None if read_m_s is None else read_speed(read_m_s, values, moves, time, source)
    seen = moves_seen(state.moves_seen, moves, read)
    by_speed = seen.speed_is_better & (source == "position") & (not sensing.travel_is_chosen)
    if by_speed.any() and read:
        is_read = by_speed & (read.duration_s > 0) & (np.abs(read.m_s) <= sensing.top_speed_m_s)
        moves = replace(
            moves,
            move_m=np.where(is_read, read.m_s * read.duration_s, moves.move_m),
            duration_s=np.where(is_read, read.duration_s, moves.duration_s),
        )
        is_read, read_m = middle_flags(is_read, length), np.abs(middles(moves.move_m, length))
        read_s = middles(read.duration_s, length)
        path_m = np.where(is_read, read_m * (read_m > SPEED_NOISE_M_S * read_s), path_m)
        running_s = np.where(is_read, read_s * (path_m > 0), running_s)

    derived = differences(moves, time.period_s, ~by_speed & (source == "position"))
    roughness_sums, roughness = roughness_of(state.roughness, derived.squares)
    speed_m_s = derived.speed_m_s.flatten()[:length]
    is_derived = ~np.isnan(speed_m_s)
    plain = np.flatnonzero((running_s > 0) & (~is_derived | (running_s > duration_s)))
    speed_m_s[plain] = np.copysign(path_m[plain], travel_m[plain]) / running_s[plain]

    inputs = _inputs(source, frames, range(context, context + length), read)
    for name, carrier in sensing.carriers.items():
        if inputs.pop((keys := CarrierKeys.of(name)).age, None) is not None:
            held = {key: cut(frames.held[key]) for key in keys if key in frames.held}
            found = carrier_inputs(name, carrier, stamps[0], held)
            inputs |= {key: rows.reshape(-1)[:length] for key, rows in found.items()}
    if source == "odometer":
        travel_m = np.zeros(length)  # it does not say which way

    done = context + length
    kept = max(done - MARGIN, 0)
    state = Travel(
        frames[kept:].copy(),
        done - kept,
        float(time.period_s[-1, 0]),
        play,
        other_play,
        last_move,
        shake,
        seen.sums[-1].copy(),
        roughness_sums[-1].copy(),
        time.pace,
    )
    accel_m_s2 = derived.accel_m_s2.reshape(-1)[:length]
    return state, Travelled(
        Motion(time_s, travel_m, path_m, running_s, speed_m_s, accel_m_s2, inputs),
        Findings(
            middle_flags(moves.jump, length),
            middles(moves.lost_s, length),
            by_step(time.period_s),
            other_m,
            by_step(seen.hides_moves) > 0,
            middles(shift_m, length),
            middles(shift_doubt_m, length),
        ),
        by_step(roughness),
        is_derived,
        by_step(by_speed | seen.speed_agrees | (source == "speed")) > 0,
        is_silent,
        frames[:done],
        sensing,
        moves,
        derived,
        time.period_s,
        read,
    )


def _inputs(
    source: TravelSource, frames: Frames, steps: range, read: ReadSpeed | None
) -> dict[str, Floats]:
    """A held speed covers the step after its reading, and so do the loads read with it."""
    index = np.maximum(np.arange(steps.start, steps.stop) - (source == "speed"), 0)
    inputs = {key: held[index] for key, held in frames.held.items()}
    inputs[source] = frames.travel.value[index]
    if inputs.pop(MEAN_THRUST, None) is not None and read:
        mean = frames.held[MEAN_THRUST][steps.start : steps.stop]
        is_held = middle_flags(read.is_held & (read.m_s != 0), len(steps)) & ~np.isnan(mean)
        inputs["thrust"] = np.where(is_held, mean, inputs["thrust"])
    return inputs


def _moves(
    sensing: Sensing, values: Floats, other: Floats | None, time: Timing
) -> tuple[Timing, increments.Increments]:
    if sensing.travel_from == "odometer":
        return time, increments.from_odometer(sensing, values, time)
    by_position = sensing.travel_from == "position"
    time = with_late_stamps_corrected(
        with_base_period(time, values), values, by_position=by_position
    )
    time = with_bursts_spread(time, values, by_position=by_position)
    judge = increments.from_position if by_position else increments.from_speed
    return time, judge(sensing, values, other, time)


def _running_s(
    state: Travel, time_s: Floats, travel_m: Floats, duration_s: Floats, is_silent: Flags
) -> tuple[LastMove, Floats]:
    """A coarse position stands still between its counts, although the axis does not."""
    last, running_s = state.last_move, np.zeros(len(time_s))
    moved = np.flatnonzero((travel_m != 0) & (duration_s > 0))
    if not len(moved):
        return last, running_s
    moved_at_s, step_s = np.concatenate([[last.moved_at_s], time_s[moved]]), duration_s[moved]
    since_s = moved_at_s[1:] - moved_at_s[:-1]
    # A stamp that was late is no pause: the axis must have stood, or sent nothing.
    has_stood = moved_at_s[:-1] < np.append(state.counted_until_s, time_s)[moved]
    paused = np.append(last.paused, (has_stood | is_silent[moved]) & (since_s > 1.5 * step_s))
    brief = since_s <= SILENCE_PERIODS * step_s
    creeping = paused[1:] & (since_s <= LONGEST_COUNT_S) & (paused[:-1] | brief)
    creeping &= np.abs(travel_m[moved]) > SLOWEST_CREEP_M_S * since_s
    running_s[moved] = np.where(creeping, since_s, step_s)
    return LastMove(float(moved_at_s[-1]), bool(paused[-1])), running_s


def _other_travel_m(
    sensing: Sensing, play: Play, other: Floats | None, moves: increments.Increments, length: int
) -> tuple[Play, Floats]:
    if other is None:
        return play, np.full(length, np.nan)
    if sensing.travel_from == "position":
        move_m = middles(before(other) * moves.duration_s, length)
    else:
        move_m = middles(increments.unwrapped_m(other - before(other), sensing.modulo_m), length)
    unknown = np.isnan(move_m) | (middles(moves.duration_s, length) == 0)
    if sensing.travel_from == "speed":
        play, move_m = without_dither(play, np.where(unknown, 0.0, move_m), sensing.dither_m)
    return play, np.where(unknown, np.nan, np.abs(move_m))
