"""What loads, but is almost surely a slip. `twin check` warns of it."""

from collections.abc import Iterator

from twin.config.axis_schema import AxisSection
from twin.config.load import Config
from twin.config.signal_tables import unshared
from twin.config.signals import Signal

# Axes may well share a heartbeat, a pump, a temperature or a payload, but not these.
_OWN_SIGNALS = ("position", "speed", "acceleration", "odometer", "thrust")


def slips_of(config: Config) -> dict[str, dict[str, str]]:
    """By axis, the name of each warning and its words."""
    slips = {
        name: dict(_axis_slips(section, config.axes[name].guide.catalog))
        for name, section in config.sections.items()
    }
    first_readers: dict[object, Signal] = {}
    for signal in config.signals:
        if signal.key not in _OWN_SIGNALS or not (signal.topic or signal.node):
            continue
        first = first_readers.setdefault(signal.source, signal)
        if first.axis != signal.axis:
            slips[signal.axis].setdefault(
                "signal_shared",
                f"Its {signal.key} is also the {first.key} of {first.axis}: "
                f"{signal.node or f'{signal.name} on {signal.topic}'}. Unless the two move as "
                "one, give each its own topic, name, where or node.",
            )
    return slips


def _axis_slips(section: AxisSection, catalog: str | None) -> Iterator[tuple[str, str]]:
    signals = [each for _, each in section.signals]
    signals += [each.signal for each in section.masses] + [each.signal for each in section.forces]
    topics = (signal.topic for signal in signals if signal and signal.topic)
    if topic := next((each for each in topics if unshared(each) != each), None):
        yield (
            "topic_shared",
            f'"{topic}" is a shared subscription, which gives each member only some of the '
            f'readings. The twin needs them all, so it takes "{unshared(topic)}". Write that.',
        )
    gravity, guide = section.gravity, section.guide
    vertical = section.mounting == "vertical" or (gravity is not None and not any(gravity[1:]))
    unplaced = [mass.name for mass in section.masses if "at_mm" not in mass.model_fields_set]
    if vertical and unplaced:
        yield (
            "mass_unplaced",
            f"There is no at_mm for {', '.join(unplaced)}. On a vertical axis a mass loads the "
            "blocks only by its distance from the drive. Give its centre.",
        )
    if guide.model and not catalog:
        yield (
            "model_unknown",
            f"{guide.model} was not found in a catalog, so only the config's figures are used. "
            "If it is misspelt, `twin catalog MODEL` suggests a block.",
        )
    # Rollers get the warning `basis_assumed`, which the status has too.
    typed_balls = not catalog and guide.rolling_element == "ball"
    if typed_balls and "rating_basis_km" not in guide.model_fields_set:
        yield (
            "basis_missing",
            "c_kn is taken to be rated for 50 km. Rexroth, Schaeffler and others rate balls for "
            "100 km, which doubles the life. Set rating_basis_km from the maker's table.",
        )
