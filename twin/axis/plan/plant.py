"""The axes that a plan or a list of parts covers: those of one service, or of several."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, tzinfo
from typing import NamedTuple

from twin.axis.status.document import Document, Status
from twin.errors import InputError
from twin.wording import first_names, natural_order


class PlantAxis(NamedTuple):
    """An axis's status, and where it comes from."""

    name: str
    status: Status
    service: str | None = None
    is_offline: bool = False
    has_namesake: bool = False
    """Another service has an axis of this name."""

    @property
    def full_name(self) -> str:
        return f"{self.service}/{self.name}" if self.has_namesake else self.name


class ServiceState(Document):
    """One of the services that share a broker."""

    name: str
    online: bool
    updated_at: datetime | None
    """The time of its newest status."""
    axes: int
    missing_axes: list[str]
    """The broker has no readable status of these, so their jobs are missing."""
    lists_axes: bool = True
    """An older release does not, and gives no part numbers either."""

    def faults(self, zone: tzinfo) -> Iterator[str]:
        """Why its jobs may be old or missing."""
        if not self.online and self.updated_at:
            as_of = f"{self.updated_at.astimezone(zone):%Y-%m-%d %H:%M %Z}"
            yield f"The service {self.name} is offline. Its figures are as of {as_of}."
        elif not self.online:
            yield f"The service {self.name} is offline, and its axes are missing."
        if self.missing_axes:
            names = first_names(self.missing_axes)
            yield f"The broker has no status of these axes of {self.name}: {names}"
        if not self.lists_axes:
            yield (
                f"The service {self.name} does not list its axes, so some may be missing. If it "
                "is an older release, its part numbers are missing too."
            )


def plant_axes(statuses: Mapping[str, Status]) -> list[PlantAxis]:
    """The axes of a single service."""
    return [PlantAxis(name, status) for name, status in statuses.items()]


def narrowed(axes: Sequence[PlantAxis], machine: str | None, area: str | None) -> list[PlantAxis]:
    """Raises InputError for a machine or an area that no axis has. A machine's label will do."""
    machines = {a.status.machine for a in axes}
    if machine not in machines:
        labelled = (a.status.machine for a in axes if machine and a.status.machine_label == machine)
        machine = next(labelled, machine)
    _check_known("machine", machine, machines)
    _check_known("area", area, {a.status.area for a in axes})
    return [
        a for a in axes if machine in (None, a.status.machine) and area in (None, a.status.area)
    ]


def _check_known(kind: str, name: str | None, names: set[str | None]) -> None:
    if name is not None and name not in names:
        known = first_names(sorted(filter(None, names), key=natural_order))
        way_out = f"Choose from {known}." if known else f"The config names no {kind}s."
        raise InputError(f'There is no {kind} "{name}". {way_out}')
