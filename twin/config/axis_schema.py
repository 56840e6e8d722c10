"""The keys of an `[axes.NAME]` table. Their docstrings are the reference that users read."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator, create_model

from twin.axis.signals.kinds import AXIS_SIGNALS
from twin.config.section import Name, NonNegative, Number, Positive, Section

Triple = Annotated[list[Number], Field(min_length=3, max_length=3)]
Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]
Spacing = Annotated[float, Field(ge=1, le=1e6)]
Rating = Annotated[float, Field(ge=0.001, le=5000)]
Area = Annotated[str, Field(min_length=1, max_length=200)]
Label = Area
Share = Annotated[float, Field(gt=0, le=1)]


def _preload(value: object) -> str | float:
    if isinstance(value, str) or (
        type(value) in (int, float) and isinstance(value, int | float) and 0 <= value <= 0.3
    ):
        return value
    raise ValueError(f'{value} is neither a class such as "ZA" nor a fraction of C from 0 to 0.3')


def _dotted_keys(table: object) -> object:
    """TOML reads `tags.axis = "X"` as a table within the table."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, object] = {}
    for key, value in table.items():
        inner = _dotted_keys(value)
        flat |= (
            {f"{key}.{k}": v for k, v in inner.items()} if isinstance(inner, dict) else {key: value}
        )
    return flat


class SignalSection(Section):
    """A value that the machine reports."""

    unit: str = ""
    """The unit of the value after scaling (raw value * scale + offset), such as "mm"."""
    scale: Number = 1.0
    """The raw value is multiplied by this factor. Example: 0.1 for a position in tenths of a mm,
    with the unit "mm"."""
    offset: Number = 0.0
    """This is added to the value after `scale`."""
    min: Number | None = None
    """A reading below this limit, in `unit`, is rejected. Default: only physically impossible
    readings are rejected."""
    max: Number | None = None
    """A reading above this limit, in `unit`, is rejected."""
    name: Annotated[str, Field(min_length=1)] | None = None
    """The signal's column in a file, or its tag or dotted JSON path in a message. A number in a
    path is a place in a list, counted from 0. Default: the signal's key, such as "position", or the
    name of its mass or force."""
    topic: str | None = None
    """The MQTT topic that carries the signal."""
    broker: str | None = None
    """The `[brokers.NAME]` that carries the topic. Default: `[mqtt]`."""
    format: Literal["auto"] = "auto"
    """The format of the MQTT payload. The twin detects it by itself, and detects Sparkplug B from
    the topic."""
    node: str | None = None
    """The signal's OPC UA node id. Prefer the form with the namespace URI:
    `nsu=urn:plc;s=X.Pos`."""
    server: str | None = None
    """The `[opcua.NAME]` that has the node. Needed if the config has several servers."""
    period_ms: Positive | None = None
    """The time between two samples, for a signal that arrives as an array of samples without
    timestamps."""
    index: Annotated[int, Field(ge=0)] | None = None
    """The element to take from an array that holds several signals, counted from 0."""
    member: Annotated[str, Field(min_length=1)] | None = None
    """The member to take from an OPC UA structure, with dots between levels: `Actual.Position`."""
    column: Annotated[int, Field(ge=1)] | None = None
    """The signal's column in a file, counted from 1. If the file's header has the signal's name,
    the name decides."""
    encoding: Literal["hex"] | None = None
    """The value "hex" means hexadecimal text: "0190" is 400."""
    where: Annotated[dict[str, str | int | bool] | None, BeforeValidator(_dotted_keys)] = None
    """Take only values for which these keys have these values, such as `{ axis = "X" }`. A key may
    stand beside the value, around it or in a neighbouring object. In a table it is a column."""
    time_from: Annotated[str, Field(min_length=1)] | None = None
    """The dotted JSON path or the column that has the time, or "arrival". Default: the twin finds
    the time, and checks it."""
    time_unit: Literal["s", "ms", "us", "ns", "filetime", "ticks", "days"] | None = None
    """The unit of a time that is a number. "filetime" is that of Windows, "ticks" that of .NET, and
    "days" that of a spreadsheet."""


_SIGNAL_KEYS: dict[str, Any] = {
    key: (SignalSection | None, Field(None, description=kind.description))
    for key, kind in AXIS_SIGNALS.items()
}


class SignalsSection(create_model("Signals", __base__=Section, **_SIGNAL_KEYS)):  # type: ignore[misc]
    """The signals that the machine reports for this axis. To count travel, the twin needs
    `position`, `speed` or `odometer`."""


class GuideSection(Section):
    """The rails and blocks. `c_kn` and the keys below it override the catalog's values. Use them
    also for a block that is in no catalog."""

    model: Annotated[str, Field(max_length=200)] | None = None
    """The model as printed on the block, such as "HGH30CA", or a whole ordering code. If you give
    `c_kn` and `c0_kn`, it may be any name."""
    catalog: str | None = None
    """A catalog that `twin catalog` lists, or the path of your own catalog file. Default: the
    current edition of HIWIN, IKO, Rexroth or THK, whichever has the model."""
    preload: Annotated[str | float, PlainValidator(_preload, str | float)] | None = None
    """The preload class, such as "ZA", or a fraction of C, such as 0.05. Default: the class in the
    ordering code, else the lightest class."""
    preload_model: Literal["additive", "liftoff"] = "additive"
    """How preload and load combine, unless the catalog states it. "additive" always adds the whole
    preload. With "liftoff", the preload counts less as the load rises."""
    rails: Annotated[int, Field(ge=1, le=26)] = 2
    """The number of rails, unless the ordering code gives it."""
    blocks_per_rail: Annotated[int, Field(ge=1, le=50)] = 2
    """The number of blocks on each rail, unless the ordering code gives it."""
    rail_spacing_mm: Spacing | None = None
    """The distance between the centres of the outer rails. Needed if the axis has masses or
    forces."""
    block_spacing_mm: Spacing | None = None
    """The distance between the centres of the outer blocks on one rail. Needed if the axis has
    masses or forces."""
    moving: Literal["blocks", "rails"] = "blocks"
    """The part that moves. With "rails" the blocks are fixed, and every mass and force shifts with
    the position."""
    centred_at_mm: Number = 0.0
    """Only for moving rails: the axis position at which the masses and forces are at their
    `at_mm`."""
    touching_blocks: Annotated[int, Field(ge=1)] = 1
    """How many blocks on one rail touch each other. It sets the contact factor fc."""
    hardness_hrc: Annotated[float, Field(ge=10, le=70)] = 58
    """The hardness of the raceways. It sets the hardness factor fh."""
    c_kn: Rating | None = None
    """The basic dynamic load rating C of one block."""
    c0_kn: Rating | None = None
    """The basic static load rating C0 of one block."""
    rolling_element: Literal["ball", "roller"] = "ball"
    """It sets the exponent of the life formula: 3 for balls, 10/3 for rollers."""
    rating_basis_km: Positive = 50
    """The distance that C is rated for: 50 or 100, as the maker states."""
    side_load_weight: Annotated[float, Field(ge=0, le=1)] = 1.0
    """For rated life, the equivalent load is the larger of the radial and the lateral load, plus
    this factor times the smaller one."""
    pull_off_factor: Positive = 1.0
    """For rated life, a load that pulls the block off its rail is multiplied by this factor."""
    lateral_factor: Positive = 1.0
    """For rated life, a lateral load is multiplied by this factor."""
    static_pull_off_factor: Positive | None = None
    """Like `pull_off_factor`, but for static safety. Default: the value of `pull_off_factor`."""
    static_lateral_factor: Positive | None = None
    """Like `lateral_factor`, but for static safety. Default: the value of `lateral_factor`."""
    roll_moment_knm: Positive | None = None
    """The static moment rating about x. Needed if there is only one rail."""
    pitch_moment_knm: Positive | None = None
    """The static moment rating about y. Needed if each rail has only one block."""
    yaw_moment_knm: Positive | None = None
    """The static moment rating about z. Needed if each rail has only one block."""
    block_length_mm: Positive | None = None
    """The overall length of a block."""
    seal_drag_n: NonNegative | None = None
    """The friction force of the seals of one block."""
    stiffness_n_um: Positive | None = None
    """The radial stiffness of one block."""
    max_temperature_c: Positive | None = None
    """The highest allowed block temperature. Above it, the `temperature` alert is raised. Without a
    `model`, the default is 100."""


class CarrierSection(Section):
    """Another axis that moves this mass or force. Example: the x axis moves the table across the
    saddle of the y axis."""

    axis: Annotated[str, Field(min_length=1)]
    """The name of the other axis. The twin looks for it in the same machine first, then among all
    axes."""
    direction: Triple
    """The direction in which the load moves when the other axis's position rises, as x, y, z of
    this axis. Example: `[0, 1, 0]` is across the rails."""
    centred_at_mm: Annotated[float, Field(ge=-1e6, le=1e6)] = 0
    """The position of the other axis at which the load is at its `at_mm`."""


class MassSection(Section):
    """A mass that the guide carries."""

    name: Annotated[str, Field(min_length=1)]
    """The name of the mass, such as "table". A move's `values` refer to it by this name."""
    mass_kg: NonNegative | None = None
    """The mass, if it is constant."""
    signal: SignalSection | None = None
    """The signal that gives the mass, if the PLC reports it."""
    at_mm: Triple = [0, 0, 0]
    """The centre of gravity: x, y, z, measured from the middle between the blocks. x runs along the
    travel, and z from the rails to the table."""
    tolerance_percent: Annotated[float, Field(ge=0, le=1000)] = 10
    """The possible error of the mass. A larger tolerance widens the range of the rated life."""
    tolerance_mm: Annotated[float, Field(ge=0, le=1e5)] = 25
    """The possible error of `at_mm`, in each direction."""
    moves_with: Annotated[list[CarrierSection], Field(max_length=3)] = []
    """The other axes that move this mass. Its place and its inertia force follow them."""


class ForceSection(Section):
    """A force on the table, such as a cutting force or a counterbalance."""

    name: Annotated[str, Field(min_length=1)]
    """The name of the force, such as "cutting". A move's `values` refer to it by this name."""
    force_n: NonNegative | None = None
    """The force, if it is constant."""
    signal: SignalSection | None = None
    """The signal that gives the force, if the PLC reports it. A negative value acts against
    `direction`."""
    direction: Triple
    """The direction of the force: x, y, z. Example: `[0, 0, -1]` presses the table on the rails."""
    at_mm: Triple = [0, 0, 0]
    """The point where the force acts: x, y, z, measured from the middle between the blocks."""
    tolerance_percent: Annotated[float, Field(ge=0, le=1000)] = 10
    """The possible error of the force. A larger tolerance widens the range of the rated life."""
    tolerance_mm: Annotated[float, Field(ge=0, le=1e5)] = 25
    """The possible error of `at_mm`, in each direction."""
    moves_with: Annotated[list[CarrierSection], Field(max_length=3)] = []
    """The axes that move the point where it acts."""


class DriveSection(Section):
    """The drive that moves the table, such as a ball screw, a belt or a rack."""

    at_mm: Pair = [0, 0]
    """Where the drive pushes the table: y and z of its line, such as the screw's centre line."""
    lead_mm: Annotated[float, Field(ge=0.01, le=1e4)] | None = None
    """The travel for one turn of the screw, pulley or pinion."""
    ratio: Annotated[float, Field(ge=0.001, le=1e4)] = 1.0
    """The gear ratio: motor turns for one turn of the screw, pulley or pinion."""
    efficiency: Annotated[float, Field(ge=0.1, le=1)] = 0.9
    """The drive's efficiency. It is used to convert motor torque to thrust."""
    rotor_inertia_kg_m2: Annotated[float, Field(ge=0, le=1e3)] | None = None
    """The moment of inertia of all rotating parts, including the screw, referred to the motor
    shaft. Default: learned from the speed and the thrust, if they are read often enough."""
    screw_ca_kn: Rating | None = None
    """The ball screw's dynamic load rating Ca, for a million turns. If you give it, the twin also
    counts the screw's life."""
    screw_preload: Annotated[float, Field(ge=0, le=0.3)] = 0.0
    """The preload of the ball nut, as a fraction of Ca."""
    friction_n: NonNegative | None = None
    """The friction force of the axis. Default: the guide's friction, from its catalog."""
    process_at_mm: Triple | None = None
    """The point where the process force acts, such as the tool tip: x, y, z. If you give it, the
    thrust that masses, forces and friction do not explain counts as a force at this point."""


class LubricationSection(Section):
    """How the blocks are lubricated."""

    kind: Literal["grease", "oil"] = "grease"
    """The kind of lubricant."""
    lubricant: Annotated[str, Field(min_length=1, max_length=100)] | None = None
    """The name of the grease or oil, such as "G05". The plan shows it to the fitter."""
    interval_km: Positive | None = None
    """The distance between lubrications. Default: the catalog's value, which is 100 for most
    blocks."""
    interval_days: Positive | None = None
    """The longest time between lubrications. Default: 180."""
    amount_cm3: Positive | None = None
    """The amount of grease that fills one block. Default: the catalog's value."""
    oil_cm3_h: Positive | None = None
    """The oil feed per block and running hour. Default: the catalog's value."""
    reservoir_cm3: Positive | None = None
    """The amount of oil, or of a central pump's grease, for this axis in one refill. Giving it
    turns on the `oil_low` alert."""
    central: bool = False
    """A pump feeds the blocks. The plan then has the job to refill its reservoir, at the latest
    after `interval_days`. With the signal `lubrication_pump`, the rule `pump_silent` watches it."""
    screw_interval_km: Positive | None = None
    """The distance between lubrications of the ball screw. Giving it makes that a job."""
    screw_interval_days: Positive | None = None
    """The longest time between lubrications of the ball screw. Giving it makes that a job."""


class AlertsSection(Section):
    """The alerts' thresholds."""

    min_static_safety: Positive = 3
    """The lowest allowed static safety factor. Below it, the `overload` alert is raised, and `twin
    life` reports that the guide is too small. If the maker asks for more than 3, the maker's
    minimum is the default: 5 for Rexroth."""
    life_warning: Share = 0.8
    """`life_used` and `screw_life_used` warn when this share of the rated life is used: 0.8 is 80
    %."""
    lubrication_warning: Share = 0.9
    """`lubrication_due` warns when this share of the lubrication interval is used: 0.9 is 90 %."""
    friction_rise: Annotated[float, Field(ge=0.01, le=10)] = 0.2
    """How far friction must stay above its reference to raise `friction_rise`: 0.2 is 20 %. A
    fall by the same factor raises `friction_fall`."""
    no_data_after_s: NonNegative = 10
    """How long a connection may be down before the `no_data` alert is raised."""
    reminder_h: NonNegative = 24
    """The time between reminders of an alert that nobody has acknowledged. 0 turns reminders
    off."""
    off: list[str] = []
    """The alert rules that are turned off for this axis, such as `["short_stroke"]`."""


class MoveSection(Section):
    """One move, from standstill to standstill."""

    distance_mm: Number
    """The length of the move. It is negative if the position decreases."""
    speed_m_min: Positive
    """The top speed of the move."""
    accel_s: NonNegative = 0.0
    """The time from standstill to the top speed."""
    decel_s: NonNegative = 0.0
    """The time from the top speed to standstill."""
    values: dict[str, Number] = {}
    """The loads during this move, by name: masses in kg, forces in N, and `load` in N. Example: `{
    payload = 45 }`."""


class DutySection(Section):
    """The planned cycle, for `twin life` and the simulator. An axis with no travel signal is
    [counted by it](unwired.md)."""

    cycles_per_hour: Positive | None = None
    """How often the cycle runs. Default: one cycle follows the other with no pause."""
    hours_per_week: Annotated[float, Field(gt=0, le=168)] = 168
    """The hours in which the cycle runs. They are spread evenly over the week."""
    tolerance_percent: Annotated[float, Field(ge=0, le=100)] = 30
    """The possible error of the distance, where it is counted by this duty."""
    start_mm: Number = 0.0
    """The position at which the first move starts."""
    required_life_km: Positive | None = None
    """The rated life that you need. If the rated life is shorter, `twin life` reports that the
    guide is too small."""
    required_life_h: Positive | None = None
    """The rated life that you need, in running hours. Rests do not count."""
    friction_growth_per_km: NonNegative = 0.0
    """Only for the simulator: the share by which friction grows with each km."""
    moves: Annotated[list[MoveSection], Field(min_length=1)] = []
    """The moves of one cycle. Only a duty that has nothing but a required life may lack them."""


class AxisSection(Section):
    """One machine axis."""

    mounting: Literal["horizontal", "vertical", "wall", "ceiling"] | None = None
    """How the guide is mounted. It sets the direction of gravity. Default: horizontal."""
    gravity: Triple | None = None
    """For an inclined axis: the direction of gravity as x, y, z. Use it instead of `mounting`."""
    load_factor: Annotated[float, Field(ge=1, le=10)] | None = None
    """The load factor fw for shocks and vibration, from the maker's table. Default: it rises with
    the speed."""
    temperature_c: Annotated[float, Field(ge=-100, le=250)] | None = None
    """The temperature of the blocks, if no signal gives it. It sets the temperature factor ft."""
    reliability_percent: Literal[90, 95, 96, 97, 98, 99] = 90
    """The share of identical blocks that must reach the rated life. 90 gives L10. It sets the
    reliability factor a1."""
    max_speed_m_min: Positive = 600
    """The drive's top speed. A faster change of position is treated as a jump, and is not counted
    as travel."""
    max_accel_m_s2: Annotated[float, Field(ge=0.001, le=1000)] | None = None
    """The acceleration that is set in the drive. The twin uses it for the inertia forces when the
    readings are too slow to show the ramps. A higher measured acceleration, as in a crash, still
    counts."""
    modulo_mm: Annotated[float, Field(ge=0.01, le=1e12)] | None = None
    """For a modulo axis: the length after which the position wraps around."""
    travel_from: Literal["position", "speed", "odometer"] | None = None
    """The signal from which distance is counted. Default: position, else speed, else odometer. By
    default the twin also changes to the speed while the position is read too slowly to show the
    moves."""
    dither_mm: NonNegative = 0.01
    """Back-and-forth movements up to this size are treated as encoder noise, not as travel."""
    max_silence_s: Positive | None = None
    """The longest allowed time without a reading, for a source that also sends at standstill. A
    longer silence is a data gap, and raises `no_data`. If the axis has a heartbeat, the limit
    applies to the heartbeat, and the default is 30."""
    machine: Name | None = None
    """The machine that the axis belongs to. Axes from `[machines]` get it automatically."""
    label: Label | None = None
    """The name that people see, such as "Presse 3 X"."""
    area: Area | None = None
    """Where that machine stands, such as "Hall 2"."""
    renamed_from: Name | None = None
    """The old name of a renamed axis. The axis keeps the history that was stored under that
    name."""
    simulated: bool = False
    """Marks the axis's status as coming from a simulator."""
    guide: GuideSection
    masses: list[MassSection] = []
    forces: list[ForceSection] = []
    drive: DriveSection = Field(default_factory=DriveSection)
    lubrication: LubricationSection = Field(default_factory=LubricationSection)
    alerts: AlertsSection = Field(default_factory=AlertsSection)
    signals: SignalsSection = Field(default_factory=SignalsSection)
    duty: DutySection | None = None
