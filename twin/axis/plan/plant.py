"""The axes that a plan or a list of parts covers: those of one service, or of several."""

from collections.abc import Mapping, Sequence
from datetime import datetime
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


class ServiceState(Document):
    """One of the services that share a broker."""

    name: str
    online: bool
    updated_at: datetime | None
    """The time of its newest status."""
    axes: int
    missing_axes: list[str]
    """The broker has no readable status of these, so their jobs are missing."""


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
