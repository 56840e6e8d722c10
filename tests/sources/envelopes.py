"""A known motion in a random envelope. It shares no code with the product.

python -m tests.sources.test_envelopes FIRST COUNT tries many seeds.
"""

import json
import math
import random
import uuid
from dataclasses import dataclass
from datetime import UTC, datetime

START_S = 1_797_000_000  # 11 December 2026


def _date(time_s, pattern):
    return (
        datetime.fromtimestamp(round(time_s, 3), UTC)
        .strftime(pattern)
        .replace("@", f"{round(time_s * 1000) % 1000:03}")
    )


DATES = {
    "s": lambda t: round(t, 3),
    "ms": lambda t: round(t * 1e3),
    "us": lambda t: round(t * 1e3) * 1000,
    "ns": lambda t: round(t * 1e3) * 10**6,
    "ms as text": lambda t: str(round(t * 1e3)),
    "filetime": lambda t: (round(t * 1e3) + 11_644_473_600_000) * 10_000,
    "ticks": lambda t: (round(t * 1e3) + 62_135_596_800_000) * 10_000,
    "iso": lambda t: _date(t, "%Y-%m-%dT%H:%M:%S.@Z"),
    "local": lambda t: _date(t, "%Y-%m-%d %H:%M:%S.@"),
    "german": lambda t: _date(t, "%d.%m.%Y %H:%M:%S,@"),
    "iec": lambda t: _date(t, "LDT#%Y-%m-%d-%H:%M:%S.@"),
    "mongo": lambda t: {"$date": round(t * 1e3)},
}
COUNTS = {
    "days": lambda t: 25_569 + t / 86_400,
    "uptime in s": lambda t: round(t - START_S + 5000, 3),
    "uptime in ms": lambda t: round((t - START_S) * 1e3) + 86_400_000,
    "long uptime in ms": lambda t: round((t - START_S) * 1e3) + 500_000_000,
    "uptime in us": lambda t: round((t - START_S) * 1e3) * 1000 + 7_000_000_000,
    "iec duration": lambda t: "LTIME#{}s{}ms".format(*divmod(round((t - START_S) * 1e3), 1000)),
}
USUAL_TIME_KEYS = ("t", "ts", "time", "timestamp", "Timestamp")
OTHER_TIME_KEYS = ("_ts", "recordedAt", "Zeit", "sample_time", "wann")
OWNER_KEYS = (
    "axis",
    "device",
    "DataSetWriterId",
    "axisName",
    "kanal",
    "unit_no",
    "src",
    "slot",
    "xq",
)
VALUE_KEYS = ("position", "X", "pos_mm", "Lage")
DECOYS = {
    "t": lambda n, x, chance: round(0.8 * math.sin(n) + chance.random(), 3),
    "time": lambda n, x, chance: round(50 + chance.random(), 1),
    "commissioned": lambda n, x, chance: "2024-03-01T08:00:00Z",
    "serviced_at": lambda n, x, chance: START_S - 86_400,
    "state": lambda n, x, chance: "RUNNING" if x > 100 else "IDLE",
    "zone": lambda n, x, chance: "far" if x > 250 else "near",
    "seq": lambda n, x, chance: n,
    "ring": lambda n, x, chance: n % 4,
    "id": lambda n, x, chance: str(uuid.UUID(int=chance.getrandbits(128))),
    "flip": lambda n, x, chance: n % 2,
    "whole_mm": lambda n, x, chance: round(x),
    "line": lambda n, x, chance: "L7",
    "q": lambda n, x, chance: round(chance.random(), 2),
    "status": lambda n, x, chance: chance.choice([0, 3, "error"]),
    "quality": lambda n, x, chance: 192,
}


@dataclass
class Case:
    """Messages, each with the time at which it was sent, and what is true of their first axis."""

    messages: list
    name: str
    choice: dict
    """The keys of the config that choose the first axis. Empty if there is only one."""
    owner_key: str | None
    time_form: str
    distance_mm: float
    span_s: float
    is_flat: bool


def _motion(chance, is_parked):
    middle, amplitude = chance.uniform(0, 2000), 0 if is_parked else chance.uniform(20, 400)
    cycle_s, phase = chance.uniform(2, 9), chance.uniform(0, 7)
    return lambda t: round(middle + amplitude * math.sin(2 * math.pi * t / cycle_s + phase), 3)


def drawn(seed):
    chance = random.Random(seed)
    every_s = chance.choice([0.02, 0.05, 0.1, 0.25])
    times_s = [n * every_s for n in range(round(chance.uniform(8, 14) / every_s))]
    motions = [
        _motion(chance, chance.random() < 0.3) for _ in range(chance.choice([1, 1, 2, 2, 3]))
    ]
    time_form = chance.choice([*DATES, *COUNTS])
    stamp = (DATES | COUNTS)[time_form]
    time_key = chance.choice(USUAL_TIME_KEYS + OTHER_TIME_KEYS * (time_form in DATES))
    value_key, owner_key = chance.choice(VALUE_KEYS), chance.choice(OWNER_KEYS)
    labels = chance.choice([["X", "Y", "Z"], [101, 102, 103], ["a-1", "a-2", "a-3"], [0, 1, 2]])
    groups = chance.choice([(), (), ("data",), ("d", "state")])
    in_one_list = len(motions) > 1 and chance.random() < 0.4
    by_place = in_one_list and chance.random() < 0.3
    time_at = chance.choice(["beside", "outside", "neighbour"][by_place:])
    owner_at = chance.choice(["beside", "tags"] + ["outside"] * (not in_one_list))
    decoys = [key for key in chance.sample(list(DECOYS), chance.randint(0, 4)) if key != time_key]
    apart_s = 0 if in_one_list else chance.choice([0, 0.001, every_s / len(motions)])

    def row(number, axis, outer):
        time_s = times_s[number] + axis * apart_s
        x = motions[axis](time_s)
        fields = {key: DECOYS[key](number, x, chance) for key in decoys} | {value_key: x}
        when = {time_key: stamp(START_S + time_s)}
        {"beside": fields, "outside": outer, "neighbour": outer.setdefault("head", {})}[
            time_at
        ].update(when)
        if len(motions) > 1 and not by_place:
            target = fields if owner_at == "beside" else outer
            if owner_at == "tags":
                target = fields.setdefault("tags", {})
            target[owner_key] = labels[axis]
        return fields

    def message(inner, outer):
        for group in reversed(groups):
            inner = {group: inner}
        return {key: value for key, value in outer.items() if value != {}} | inner

    messages = []
    for number, time_s in enumerate(times_s):
        if in_one_list:
            outer = {}
            rows = [row(number, axis, outer) for axis in range(len(motions))]
            messages.append((START_S + time_s, message({"axes": rows}, outer)))
            continue
        for axis in range(len(motions)):
            outer = {}
            fields = row(number, axis, outer)
            messages.append((START_S + time_s + axis * apart_s, message(fields, outer)))

    name = value_key if in_one_list else ".".join([*groups, value_key])
    choice = {"where": {owner_key: labels[0]}} if len(motions) > 1 else {}
    if by_place:
        choice = {"name": ".".join([*groups, "axes", "0", value_key])}
    path = [motions[0](time_s) for time_s in times_s]
    return Case(
        messages,
        name,
        choice,
        None if by_place else owner_key,
        time_form,
        sum(abs(b - a) for a, b in zip(path, path[1:], strict=False)),  # noqa: RUF007
        times_s[-1],
        is_flat=not (groups or in_one_list or time_form == "mongo")
        and time_at != "neighbour"
        and (owner_at != "tags" or len(motions) == 1),
    )


def json_lines(case):
    return "".join(json.dumps(message) + "\n" for _, message in case.messages)


def table(case):
    names = list(case.messages[0][1])
    rows = [names, *([message[name] for name in names] for _, message in case.messages)]
    return "".join(";".join(map(str, row)) + "\n" for row in rows)
