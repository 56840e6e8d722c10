"""The step from format 2 to format 3. It works on plain data, so no class can change it.

Format 2 kept totals beside the periods, and a version of a period's wear for each correction.
Format 3 keeps only what was counted, with the marks of the entries that concern it. The days move
from the totals into the periods. What needs the config is done when the axis is next opened: see
`ledger/older_stores.py`.
"""

import math
import sqlite3
from itertools import pairwise
from typing import Any

import msgspec
import numpy as np
import zstandard

from twin.store.codec import sealed, unsealed

Plain = dict[Any, Any]
_DAY_S = 86400.0
_SUMS = ("distance_m", "loaded_m", "running_s")
_PEAKS, _STEPS = ("peak_n", "hot_peak_n"), ("load_distance_m", "load_cubes_n3m")
_NO_TALLY = [0.0, 0.0, 0.0, {}, [0.0] * 5]
_NO_DAY = [None, *[0.0] * 6, 0, math.inf, -math.inf, 0.0, 0.0, 0.0, np.zeros(6), 0.0]
_NO_DUTY = {"names": [], "causes": np.empty((0, 0)), "distance_m": np.empty((3, 0))}
_NO_DUTY |= {"widenings": 0, "unbounded_m": 0.0, "sampled_m": 0.0, "samples": 0}


def upgrade(db: sqlite3.Connection) -> None:
    """Add the journal. Rewrite each axis's record, its periods and its recomputes."""
    db.execute("CREATE TABLE journal (id INTEGER PRIMARY KEY, row BLOB NOT NULL)")
    db.execute("CREATE TABLE journal_configs (first_row INTEGER PRIMARY KEY, axes BLOB NOT NULL)")
    db.execute(
        "CREATE TABLE journal_counted (axis TEXT PRIMARY KEY, through INTEGER NOT NULL)"
        " WITHOUT ROWID"
    )
    query = "SELECT name, record, change, coalesce(new_status, status)"
    for name, whole, change, status in db.execute(
        f"{query} FROM axes LEFT JOIN axis_changes USING (name)"
    ).fetchall():
        data = _unpacked(whole)
        record = _decoded(data if change is None else _unpacked(change, data))
        stored = db.execute("SELECT period FROM periods WHERE axis = ? ORDER BY id", (name,))
        old = [_decoded(unsealed(period)) for (period,) in stored]
        stored = db.execute("SELECT entry FROM maintenance WHERE axis = ? AND NOT by_pump", (name,))
        log = sorted((_decoded(unsealed(entry)) for (entry,) in stored), key=lambda e: e["id"])

        row, periods = _axis(record, old, log)
        db.execute(
            "UPDATE axes SET record = ?, status = ? WHERE name = ?",
            (_encoded(row, packed=True), status, name),
        )
        db.execute("DELETE FROM periods WHERE axis = ?", (name,))
        rows = [(name, _encoded(period)) for period in periods]
        db.executemany("INSERT INTO periods (axis, period) VALUES (?, ?)", rows)
        models = {
            p["model"]["digest"]: p["model"] | {"bias": None}
            for p in (*periods, row["facts"]["period"])
        }
        for entry in log:
            if digest := entry["work"].pop("digest", None):
                entry["model"] = models.get(digest) or _model({"digest": digest}, [])
            entry.pop("retired", None)
            db.execute(
                "UPDATE maintenance SET entry = ? WHERE id = ?", (_encoded(entry), entry["id"])
            )
    db.execute("DELETE FROM axis_changes")
    # The command that left such a request has ended without an answer.
    for ticket, request in db.execute("SELECT id, request FROM requests").fetchall():
        if _decoded(unsealed(request))["type"] == "AddRecording":
            db.execute("DELETE FROM requests WHERE id = ?", (ticket,))


def _axis(record: Plain, old: list[Plain], log: list[Plain]) -> tuple[Plain, list[Plain]]:
    state, config, applied = record["state"], record["fitting"], record["applied"]
    blocks, total, counts = config["blocks"], state["wear"], state["quality"]
    live = _tally(total, blocks)
    changes = [each["change"] for each in record.get("past", {}).get("adjustments", [])]
    for other in (*(each["odometer"] for each in applied), *changes):
        live = _plus(live, other, -1)
    if (opened := record.get("period")) is None:  # format 1 has only the total
        loads = {k: v for k, v in config["calibrations"].items() if _is_load(k)}
        opened = {"model": {"digest": "format 1", "calibrations": loads}, "start": live}
        span = {"start_s": counts["first_s"] or 0.0, "end_s": counts["last_s"] or 0.0}
        first = {"start": _NO_TALLY, "end": live, "wear": total, "blocks": blocks}
        old = [opened | span | first | {"after_entry": log[-1]["id"] if log else 0}]
        old = old if total["distance_m"] or total["peak_n"].any() else []

    periods = [_period(each, log) for each in old]
    excess_m = [
        p["wear"]["distance_m"] - p["end"][0] + p["start"][0] if p["start"] else 0 for p in old
    ]
    for recording in applied:
        if not recording.get("entry_id") and periods:
            periods.append(_taken_out(periods[int(np.argmax(excess_m))], recording, log))
    periods += [each for entry in log if (each := _retired(entry, old, log))]

    wear = _with_sums(
        state.get("period_wear") or _times(total, 0.0, 0.0),
        _plus(live, opened["start"], -1),
        blocks,
    )
    usage = {"wear": wear, "days": {}, "duty": state.get("duty", _NO_DUTY)}
    span = {
        "start_s": opened.get("start_s") or counts["last_s"] or 0.0,
        "end_s": counts["last_s"] or 0.0,
    }
    model = _model(opened["model"], blocks, opened.get("bias"))
    with_open = [*periods, span | {"counted": usage, "model": model}]
    _share_out(state["days"], with_open, blocks, log)
    _take_loads_as_shown(total, with_open, blocks, log)

    recordings = [
        {key: each[key] for key in ("name", "spans", "fingerprints")}
        | {"entry_id": each.get("entry_id") or 0}
        | dict(zip(("samples", "rejected", "gaps"), each.get("counts", (0, 0, 0)), strict=True))
        for each in applied
    ]
    for mine, theirs in (("samples", "samples"), ("discarded", "rejected"), ("gaps", "gaps")):
        counts[mine] -= sum(each[theirs] for each in recordings)
    shown, peak = record["shown"] and record["shown"]["wear"], record.get("row_peak", {})
    facts = {
        key: record[key] for key in ("watched_since_s", "guide_change", "commands", "alerts")
    } | {
        "config": config,
        "state": {
            "usage": usage,
            "quality": counts,
            "net_m": state["net_m"],
            "friction": state["friction"],
        },
        "period": {"model": model, "start": opened["start"]}
        | {key: opened.get(key) for key in ("start_s", "opened_s")},
        "recordings": recordings,
        "overload": record["overload"],
        "passed_limits": record.get("passed_limits", {}),
        "open_spans": {
            0: {"peak_n": max(peak.get("row_n", 0.0), peak.get("since_n", 0.0)), "signals": {}}
        },
        "shown_wear": shown and _with_waiting(wear, total, shown, blocks),
    }
    record["pump"]["last_m"] -= total["distance_m"] - live[0]
    return _row(facts, record), periods


def _row(facts: Plain, record: Plain) -> Plain:
    state, marks = record["state"], {}
    for key, track in state["tracking"]["tracks"].items():
        clock = track["clock"]
        rejected = (
            track["screen"]["rejected"] + clock["strays"] + track.get("wild", {}).get("rejected", 0)
        )
        marks[key] = clock["cursor"] | {"offset_s": clock["offset_s"], "rejected": rejected}
    checkpoint = {
        key: state.get(key, {})
        for key in ("tracking", "steady_thrust", "counter_check", "friction")
    }
    checkpoint |= {
        key: record.get(key, {}) for key in ("data_check", "pump", "snapshot_s", "second")
    }
    checkpoint["thrust_check"] = state["thrust_trust"]
    return {"facts": facts, "marks": marks, "version": 1, "checkpoint": checkpoint}


def _period(old: Plain, log: list[Plain]) -> Plain:
    versions = {version["entry_id"]: version for version in old.get("versions", [])}
    is_recording, results, latest = old.get("recording") is not None, {}, None
    marks = {*versions, *_replacements(log, old["after_entry"])}
    for entry in log:
        work, version = entry["work"], versions.get(entry["id"])
        if is_recording and work["kind"] == "replacement" and old["end_s"] <= entry["at_s"]:
            marks.add(entry["id"])
        if work["kind"] != "recompute":
            continue
        latest = version or latest
        was_there = (
            old["recording"] < entry["id"]
            if is_recording
            else old["end"][0] < entry["odometer"][0] + 1e-6
        )
        # A recompute made no version where an earlier one had used the same config.
        is_same = (latest or old["model"])["digest"] == work["digest"]
        if version or (is_same and was_there and old["end_s"] > (work["from_s"] or -math.inf)):
            marks.add(entry["id"])
            if latest:
                results[entry["id"]] = {key: latest[key] for key in ("wear", "is_estimate")}
    return {
        "start_s": old["start_s"],
        "end_s": old["end_s"],
        "start": old["start"] or _NO_TALLY,
        "counted": {"wear": old["wear"], "days": {}, "duty": old.get("duty", _NO_DUTY)},
        "model": _model(old["model"], old["blocks"], old.get("bias")),
        "recording": old.get("recording"),
        "marks": sorted(marks),
        "recomputed": results,
    }


def _taken_out(host: Plain, recording: Plain, log: list[Plain]) -> Plain:
    """Format 1 added a recording to the total. Make it a period, and take it out of its `host`."""
    spans, whole, blocks = (
        recording["spans"] or [(0.0, 0.0)],
        host["counted"]["wear"],
        host["model"]["blocks"],
    )
    share = min(recording["odometer"][0] / (whole["distance_m"] or math.inf), 1.0)
    later = [e["id"] for e in log if e["work"]["kind"] == "replacement" and e["at_s"] > spans[0][0]]
    loads = 0.0 if later else share  # a replacement has taken the loads of its time away already
    own = _with_sums(_times(whole, share, loads), recording["odometer"], blocks)
    rest = _plus(_tally(whole, blocks), recording["odometer"], -1)
    host["counted"]["wear"] = _with_sums(_times(whole, 1 - share, 1 - loads), rest, blocks)
    by_damage, results = float(own["damage"].sum() / (whole["damage"].sum() or math.inf)), {}
    for key, result in host["recomputed"].items():
        wear = result["wear"]
        results[key] = result | {
            "wear": _times(wear, share, loads) | {"damage": wear["damage"] * by_damage}
        }
        rest_wear = _times(wear, 1 - share, 1 - loads) | {
            "damage": wear["damage"] * (1 - by_damage)
        }
        host["recomputed"][key] = result | {"wear": rest_wear}
    recomputes = {entry["id"] for entry in log if entry["work"]["kind"] == "recompute"}
    return host | {
        "start_s": spans[0][0],
        "end_s": spans[-1][1],
        "start": _NO_TALLY,
        "counted": {"wear": own, "days": {}, "duty": _NO_DUTY},
        "recording": 0,
        "marks": sorted({*later, *(recomputes & set(host["marks"]))}),
        "recomputed": results,
    }


def _retired(entry: Plain, old: list[Plain], log: list[Plain]) -> Plain | None:
    """Format 1 moved the loads that a replacement took away into its entry."""
    wear = entry.get("retired")
    if not (wear and old and len(wear["peak_n"]) == len(old[0]["blocks"])):
        return None
    span = dict.fromkeys(("start_s", "end_s"), entry["at_s"]) | {"start": entry["odometer"]}
    own = {"wear": wear, "model": old[0]["model"], "blocks": old[0]["blocks"], "recording": 0}
    return _period(span | own | {"after_entry": entry["id"] - 1}, log) | {"start": _NO_TALLY}


def _share_out(days: Plain, periods: list[Plain], blocks: list[str], log: list[Plain]) -> None:
    """Give each period its part of each day, as it was counted. The last period takes the rest."""
    discards = {entry["id"] for entry in log if entry["work"]["kind"] == "discard"}
    for number, stored in days.items():
        day, weights = [*stored, *_NO_DAY[len(stored) :]], {}
        for index, period in enumerate(periods):
            start_s, end_s = period["start_s"], max(period["end_s"], period["start_s"] + 1e-3)
            inside_s = min(end_s, (number + 1) * _DAY_S) - max(start_s, number * _DAY_S)
            share, wear = max(inside_s, 0.0) / (end_s - start_s), period["counted"]["wear"]
            if not share * wear["distance_m"] > 0:
                continue
            if discards.isdisjoint(period.get("marks", ())):
                weights[index] = share * wear["distance_m"]
                continue
            own = [wear[key] * share for key in ("damage", "distance_m", "timed_m", "running_s")]
            loaded_m = wear["loaded_m"] * share
            period["counted"]["days"][number] = [
                *own,
                *_NO_DAY[4:8],
                *day[8:10],
                loaded_m,
                *_NO_DAY[11:],
            ]
        for index, weight in (weights or {len(periods) - 1: 1.0}).items():
            period, share = periods[index], weight / (sum(weights.values()) or 1.0)
            part = [
                round(x * share) if n == 7 else x if n in (8, 9) else x * share
                for n, x in enumerate(day)
            ]
            worn = dict(zip(blocks, part[0], strict=True))
            part[0] = np.array(
                [worn.get(block, part[0].max()) for block in period["model"]["blocks"]]
            )
            if results := period.get("recomputed"):
                now, then = (
                    results[max(results)]["wear"]["damage"],
                    period["counted"]["wear"]["damage"],
                )
                part[0] = np.divide(part[0] * then, now, out=0 * then, where=now > 0)
            period["counted"]["days"][number] = part


def _with_waiting(wear: Plain, total: Plain, shown: Plain, blocks: list[str]) -> Plain:
    """The open period's wear, with what the shown totals had beyond the counted ones."""
    waiting = _plus(_tally(shown, blocks), _tally(total, blocks), -1)
    wear = _with_sums(wear, _plus(_tally(wear, blocks), waiting, 1), blocks)
    wear["timed_m"] += shown["timed_m"] - total["timed_m"]
    for key in _PEAKS:
        wear[key] = np.where(shown[key] > total[key], shown[key], wear[key])
    for key in _STEPS:
        wear[key] = _bins_sum([(wear[key], 1), (shown[key], 1), (total[key], -1)], len(blocks))
    return wear


def _take_loads_as_shown(
    total: Plain, periods: list[Plain], blocks: list[str], log: list[Plain]
) -> None:
    """Make the loads of the periods add up to those of the total.

    At a change of config, format 2 gave the last readings their former loads in the total, but
    their new ones in the period. The total is right, so the last such period gets the difference.
    """
    stands = {entry["id"]: entry["work"] for entry in log if entry["undone_s"] is None}
    found, hosts = [], []
    for period, following in pairwise([*periods, periods[-1]]):
        works = [stands[mark] for mark in period.get("marks", ()) if mark in stands]
        if period["model"]["blocks"] != blocks:
            return
        if all(work["kind"] != "discard" for work in works):
            replaced = {work["block"] for work in works if work["kind"] == "replacement"}
            results = period.get("recomputed")
            wear = (results[max(results)] if results else period["counted"])["wear"]
            found.append((wear, np.array([not {None, block} & replaced for block in blocks])))
            if not works and period["model"]["digest"] != following["model"]["digest"]:
                hosts.append(wear)
    if not hosts:
        return
    for key in _STEPS:
        parts = [
            (total[key], 1),
            (hosts[-1][key], 1),
            *((w[key], -1.0 * has[:, None]) for w, has in found),
        ]
        hosts[-1][key] = _bins_sum(parts, len(blocks))
    for key in _PEAKS:
        highest_n = np.max([wear[key] * has for wear, has in found], axis=0)
        for wear in hosts:
            wear[key] = np.minimum(wear[key], total[key])
        hosts[-1][key] = np.where(highest_n < total[key], total[key], hosts[-1][key])


def _bins_sum(parts: list[tuple[Plain, Any]], rows: int) -> Plain:
    """The sum of histograms, each with a factor."""
    parts = [(part, factor) for part, factor in parts if part["sums"].size]
    first = min((part["first_bin"] for part, _ in parts), default=0)
    end = max((part["first_bin"] + part["sums"].shape[1] for part, _ in parts), default=0)
    sums = np.zeros((rows, end - first))
    for part, factor in parts:
        sums[:, part["first_bin"] - first :][:, : part["sums"].shape[1]] += factor * part["sums"]
    return {"first_bin": first, "sums": sums}


def _model(old: Plain, blocks: list[str], bias: Plain | None = None) -> Plain:
    units = old.get("calibrations", {})
    inputs = [{"key": key, "gain": gain, "offset": offset} for key, (gain, offset) in units.items()]
    return {
        "digest": old["digest"],
        "blocks": blocks,
        "inputs": inputs,
        "settings": None,
        "bias": bias,
    }


def _is_load(key: str) -> bool:
    return key.startswith(("load", "thrust", "temperature", "masses.", "forces."))


def _replacements(log: list[Plain], after_id: int) -> list[int]:
    return [e["id"] for e in log if e["work"]["kind"] == "replacement" and e["id"] > after_id]


def _tally(wear: Plain, blocks: list[str]) -> list[Any]:
    damage = dict(zip(blocks, wear["damage"].tolist(), strict=True))
    return [*(wear[key] for key in _SUMS), damage, wear["screw"]]


def _damage_of(tally: list[Any], block: str) -> float:
    return float(tally[3].get(block, max(tally[3].values(), default=0.0)))


def _plus(one: list[Any], other: list[Any], sign: int) -> list[Any]:
    damage = {b: _damage_of(one, b) + sign * _damage_of(other, b) for b in one[3] | other[3]}
    screw = [mine + sign * theirs for mine, theirs in zip(one[4], other[4], strict=True)]
    return [*(one[n] + sign * other[n] for n in range(3)), damage, screw]


def _with_sums(wear: Plain, tally: list[Any], blocks: list[str]) -> Plain:
    damage = np.array([_damage_of(tally, block) for block in blocks])
    return wear | dict(zip(_SUMS, tally, strict=False)) | {"damage": damage, "screw": tally[4]}


def _times(wear: Plain, share: float, of_loads: float) -> Plain:
    """A share of the sums, and one of the loads. Any share of the loads has the peaks."""

    def bins(histogram: Plain) -> Plain:
        return histogram | {"sums": histogram["sums"] * of_loads}

    return (
        {key: wear[key] * share for key in (*_SUMS, "timed_m", "damage")}
        | {key: wear[key] * (of_loads > 0) for key in _PEAKS}
        | {key: bins(wear[key]) for key in _STEPS}
        | {"stroke": wear["stroke"] | {"bins": bins(wear["stroke"]["bins"])}}
        | {"screw": [each * share for each in wear["screw"]]}
    )


def _unpacked(stored: bytes, against: bytes = b"") -> bytes:
    data = unsealed(stored)
    if not data.startswith(zstandard.FRAME_HEADER):
        return data
    known = (
        zstandard.ZstdCompressionDict(against, zstandard.DICT_TYPE_RAWCONTENT) if against else None
    )
    return zstandard.ZstdDecompressor(dict_data=known).decompress(data)


def _decoded(data: bytes) -> Any:
    def with_arrays(plain: Any) -> Any:
        match plain:
            case [list(shape), bytes(values)]:
                return np.frombuffer(values, "<f8").reshape(shape)
            case list():
                return [with_arrays(each) for each in plain]
            case dict():
                return {key: with_arrays(each) for key, each in plain.items()}
        return plain

    return with_arrays(msgspec.msgpack.decode(data))


def _encoded(plain: Plain, *, packed: bool = False) -> bytes:
    def as_plain(value: Any) -> object:
        return (value.shape, value.astype("<f8").tobytes()) if value.ndim else value.item()

    data = msgspec.msgpack.encode(plain, enc_hook=as_plain)
    return sealed(zstandard.compress(data, 1) if packed else data)
