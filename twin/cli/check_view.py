"""What `twin check --live` found, on a terminal."""

from rich.padding import Padding
from rich.text import Text

from twin.cli.status_view import console, table
from twin.tools.live_check import Check, SignalCheck
from twin.wording import UNKNOWN, figure


def print_check(check: Check) -> None:
    """Print the result of `twin check --live`."""
    signals = table("Signal", "Value", "Range", "Rate", "Server samples", "Clock offset")
    notes = [_note(server, fault, "bold red") for server, fault in check.servers.items() if fault]
    times: dict[str, list[str]] = {}
    for axis, found in check.axes.items():
        for key, signal in found.signals.items():
            offset_s = signal.clock_offset_s
            signals.add_row(
                f"{axis}.{key}",
                figure(signal.value, signal.unit, 5),
                f"{figure(signal.least)} to {figure(signal.most)}" if signal.readings else UNKNOWN,
                figure(signal.rate_hz, "Hz"),
                _sampling(signal),
                UNKNOWN if offset_s is None else f"{offset_s:+,.2f} s",
            )
            if signal.time_from:
                times.setdefault(signal.time_from, []).append(f"{axis}.{key}")
            if signal.fault and signal.fault not in check.servers.values():
                notes.append(_note(f"{axis}.{key}", signal.fault, "bold red"))
            notes += [_note(f"{axis}.{key}", hint, "yellow") for hint in signal.hints]
        if life := found.life:
            words = f"{life.summary} {life.advice or ''}".rstrip()
            notes.append(_note(axis, words, "yellow" if life.advice else "green"))
    notes[:0] = [
        _note("Time", f"{taken} for {', '.join(names)}", "bold") for taken, names in times.items()
    ]
    verdict = "Every signal arrives." if check.ok else "Not all is well: see above."
    if check.ok and any(s.hints for axis in check.axes.values() for s in axis.signals.values()):
        verdict = "No fault, but read the hints above: a wrong unit gives wrong wear."
    for part in (signals, *notes, f"\n{verdict}"):
        console().print(part)


def _note(subject: str, text: str, style: str) -> Padding:
    return Padding(Text.assemble((subject, style), f": {text}"), (1, 0, 0, 0), expand=False)


def _sampling(signal: SignalCheck) -> str:
    if signal.revised_sampling_ms is None:
        return UNKNOWN
    return f"{signal.revised_sampling_ms:g} ms, queue {signal.revised_queue_size}"
