"""The twin beside its peers, as the rows of the table in docs/performance.md."""

import argparse
from dataclasses import replace

import numpy as np

from benchmarks.history import work_cpu_s
from benchmarks.live import Load, huge_message_mb, run
from benchmarks.opcua import opcua_costs
from benchmarks.replay import replay_costs

PEERS = {
    "released": "the last release",
    "receiver": "a client that only parses",
    "node-red": "Node-RED",
    "script": "the usual script",
    "subscriber": "a bare asyncua subscriber",
}
NOTE = """The last release, Node-RED and the script publish the status of each axis every second.
The twin does not: it publishes one at each update, at the pace that is shown."""


def _against(costs, load):
    twin = costs["twin"]
    yield _size("The twin", twin, load)
    for peer in sorted(costs.keys() - {"twin"}):
        yield _size(PEERS[peer], costs[peer], load)
        yield f"CPU against {PEERS[peer]}", f"{twin.core_share / costs[peer].core_share:.2f} ×"


def _size(who, cost, load):
    kb_s = cost.written_kb_s / load.axes
    return (
        f"{who}: of one core; memory; written for an axis",
        f"{100 * cost.core_share:.1f} %; {cost.peak_mb:.0f} MB; {kb_s:.1f} kB/s",
    )


def _rows(load, *peers):
    result = run(load, *peers)
    yield from _against(result.costs, load)
    yield "The pace; a stop", f"{result.pace_s:.0f} s; {result.stop_s:.1f} s"
    return result


def thrust():
    load = Load(100, 100, 100, keys=("position", "speed", "thrust"), jitter_s=0.003)
    yield from _rows(load, "released")


def singles():
    yield from _rows(Load(100, 10, 1), "released", "script")


def arrays():
    yield from _rows(Load(100, 1000, 100, 60, 60), "receiver", "node-red")


def many():
    load = Load(1000, 100, 100, 70, 60, overloads=20)
    result = yield from _rows(load, "receiver")
    alerts_s, page = result.alerts_s, result.page
    yield "To the alert: median; most", f"{np.median(alerts_s):.2f} s; {max(alerts_s):.2f} s"
    yield "The plan page, at its slowest", f"{page.slowest_s:.2f} s"
    yield "The oldest status", f"{page.oldest_s:.0f} s"

    tenth = Load(100, 100, 100)
    moving, parked = run(tenth), run(replace(tenth, settling_s=60, moves=False))
    for who, each in (("100 such axes", moving), ("100 parked axes", parked)):
        yield _size(f"{who}, at a pace of {each.pace_s:.0f} s", each.costs["twin"], tenth)
    all_share, moving_share, parked_share = (
        each.costs["twin"].core_share for each in (result, moving, parked)
    )
    yield "CPU against a tenth of the axes", f"{all_share / moving_share:.1f} ×"
    yield "CPU of parked axes against moving ones", f"{parked_share / moving_share:.2f} ×"


def opcua():
    load = Load(30, 100, 1, 10, 20)
    yield from _against(opcua_costs(load), load)


def message():
    yield "Memory, before and after", "{:.0f} MB; {:.0f} MB".format(*huge_message_mb(499_000))


def history():
    yield "CPU with 1,000 days, against 100", f"{work_cpu_s(1000) / work_cpu_s(100):.1f} ×"


def replay():
    costs = replay_costs(5_000_000, with_pandas=True)
    (cpu_s, peak_mb), (pandas_s, pandas_mb) = costs["twin"], costs["pandas"]
    yield "CPU against pandas.read_csv", f"{cpu_s / pandas_s:.2f} ×"
    yield "Memory; that of pandas", f"{peak_mb:.0f} MB; {pandas_mb:.0f} MB"
    short_s, short_mb = replay_costs(500_000, with_pandas=False)["twin"]
    yield (
        "Against a tenth of the rows: CPU; memory",
        f"{cpu_s / short_s:.1f} ×; {peak_mb / short_mb:.2f} ×",
    )


def main():
    every = (thrust, singles, arrays, many, opcua, message, replay, history)
    works = {work.__name__: work for work in every}
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("work", nargs="*", help=f"some of {', '.join(works)}; default: all")
    options = parser.parse_args()
    if unknown := set(options.work) - works.keys():
        parser.error(f"there is no work {', '.join(unknown)}")
    print(NOTE, end="\n\n")
    for name in options.work or works:
        for figure, value in works[name]():
            print(f"| {name} | {figure} | {value} |", flush=True)


if __name__ == "__main__":
    main()
