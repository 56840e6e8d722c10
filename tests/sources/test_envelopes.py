"""Whatever the envelope, the result is the right motion or a clear refusal, never a third thing."""

import json
import random
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from tests.sources import envelopes
from tests.tolerance import approx
from twin.axis.signals.readings import Readings
from twin.config.signal_tables import where_of
from twin.config.signals import Signal
from twin.errors import InputError
from twin.sources.files.recording import ReadOptions, read_recordings
from twin.sources.mqtt.payloads import Decoder


class Refused(Exception):
    pass


def signal_of(case, keys):
    where = where_of(keys["where"]) if "where" in keys else None
    return Signal("x", "position", keys.get("name", case.name), "mm", 1e-3, where=where)


def live(case, signal, seed):
    """The times and the positions in mm. Each message takes up to 40 ms to arrive."""
    chance, decoder, found, arrived_s = random.Random(seed), Decoder([signal]), [], 0.0
    for sent_s, message in case.messages:
        arrived_s = max(arrived_s + 1e-4, sent_s + chance.uniform(0, 0.04))
        found += decoder.release(arrived_s)
        found += decoder.decode(json.dumps(message).encode(), arrived_s, "topic")
    found += decoder.release()
    time_s, x_mm = (
        np.concatenate(each) for each in zip(*((s.time_s, s.values) for s in found), strict=True)
    )
    if choices := decoder.choices(signal):
        counted_mm = np.abs(np.diff(x_mm[~np.isnan(x_mm)])).sum()
        assert counted_mm <= case.distance_mm + 1, "mixed values were counted before the refusal"
        raise Refused(choices.words)
    return time_s, x_mm


def from_file(text, signal):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "recording")
        path.write_text(text)
        try:
            read = Readings.join(
                [p[signal] for p in read_recordings([path], [signal], ReadOptions(decimal="."))]
            )
        except InputError as refusal:
            raise Refused(str(refusal)) from None
    return read.time_s, read.value * 1000


def check(seed):
    case = envelopes.drawn(seed)
    ways = {
        "live": lambda signal: live(case, signal, seed),
        "JSON Lines": lambda signal: from_file(envelopes.json_lines(case), signal),
    }
    if case.is_flat:
        ways["table"] = lambda signal: from_file(envelopes.table(case), signal)
    for way, read in ways.items():
        for keys in [case.choice, {}] if case.choice else [{}]:
            refusal = None
            try:
                time_s, x_mm = read(signal_of(case, keys))
            except Refused as error:
                refusal = str(error)
            if refusal:
                assert is_clear(refusal, case, way, is_mixed=keys != case.choice), (way, refusal)
                continue
            assert np.abs(np.diff(x_mm)).sum() == approx(case.distance_mm, abs=1e-6), way
            assert np.ptp(time_s) == approx(case.span_s, abs=0.002), way
            if way != "live":
                assert (time_s[0] > 1e8) == (case.time_form in (*envelopes.DATES, "days")), way


def is_clear(refusal, case, way, *, is_mixed):
    """Only a file can lack a clock to compare with. Only mixed values are refused as such."""
    if way != "live" and "uptime" in case.time_form and "--time-unit" in refusal:
        return True
    remedy = f'"{case.owner_key}"' if case.owner_key else case.choice.get("name", "?")
    return is_mixed and (remedy in refusal or f'.{case.owner_key}"' in refusal)


@pytest.mark.parametrize("first", range(0, 120, 30))
def test_a_random_envelope_gives_the_right_motion_or_a_clear_refusal(first):
    for seed in range(first, first + 30):
        try:
            check(seed)
        except AssertionError as failure:
            failure.add_note(f"seed {seed}")
            raise


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3])
    failures = 0
    for seed in range(first, first + count):
        try:
            check(seed)
        except Exception as failure:
            failures += 1
            case = envelopes.drawn(seed)
            print(seed, repr(failure)[:300], case.time_form, case.name, case.choice)
            print("   ", json.dumps(case.messages[1][1])[:300])
    sys.exit(f"{failures} of {count} seeds have failed" if failures else 0)
