"""The commands that list the due jobs, and the parts to order."""

import sys
import time
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple
from zoneinfo import ZoneInfo

import typer

from twin.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption
from twin.errors import InputError

if TYPE_CHECKING:
    from twin.axis.plan.plant import PlantAxis, ServiceState

MachineOption = Annotated[str | None, typer.Option(metavar="NAME", help="Only this machine.")]
AreaOption = Annotated[str | None, typer.Option(metavar="NAME", help="Only this area.")]
CsvOption = Annotated[bool, typer.Option("--csv", help="Print a CSV table.")]
AllServicesOption = Annotated[
    bool, typer.Option("--all-services", help="Join all services on the [mqtt] broker.")
]


def plan(
    config: ConfigOption = DEFAULT_CONFIG,
    days: Annotated[float, typer.Option(metavar="N", help="How many days to look ahead.")] = 7,
    machine: MachineOption = None,
    area: AreaOption = None,
    all_services: AllServicesOption = False,
    sort: Annotated[
        Literal["date", "route"], typer.Option(help="A route goes by area, machine and axis.")
    ] = "date",
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
    as_ics: Annotated[bool, typer.Option("--ics", help="Print an iCalendar file.")] = False,
) -> None:
    """List the jobs that are overdue or due soon.

    Example: twin plan --days 14 --area "Hall 2"
    """
    from twin.axis.plan.files import plan_csv, plan_ics
    from twin.axis.plan.jobs import by_route, plan_of
    from twin.cli.plan_view import print_plan, print_unforecast, warn_of_old_figures

    if as_json + as_csv + as_ics > 1:
        raise InputError("Give only one of --json, --csv and --ics.")
    plant = _read_plant(config, machine, area, all_services=all_services)
    made = plan_of(plant.axes, time.time(), plant.zone, days)
    jobs = by_route(made.jobs) if sort == "route" else made.jobs
    made = made.model_copy(update={"services": plant.services, "jobs": jobs})
    if as_json:
        print(made.model_dump_json(indent=2))
    elif as_csv:
        sys.stdout.write(plan_csv(made))
    elif as_ics:
        sys.stdout.write(plan_ics(made, plant.name, plant.zone))
    else:
        print_plan(made, plant.zone)
        print_unforecast(made, plant.axes)
    warn_of_old_figures(plant.axes, plant.services, plant.zone)


def parts(
    config: ConfigOption = DEFAULT_CONFIG,
    years: Annotated[float, typer.Option(metavar="N", help="How many years to order for.")] = 1,
    machine: MachineOption = None,
    area: AreaOption = None,
    all_services: AllServicesOption = False,
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
) -> None:
    """List the blocks, screws and lubricants to order.

    Example: twin parts --years 2 --csv
    """
    from twin.axis.plan.files import parts_csv
    from twin.axis.plan.parts import parts_of
    from twin.cli.plan_view import print_parts, warn_of_old_figures

    if as_json and as_csv:
        raise InputError("Give only one of --json and --csv.")
    plant = _read_plant(config, machine, area, all_services=all_services)
    made = parts_of(plant.axes, time.time(), years).model_copy(update={"services": plant.services})
    if as_json:
        print(made.model_dump_json(indent=2))
    elif as_csv:
        sys.stdout.write(parts_csv(made, plant.zone))
    else:
        print_parts(made)
    warn_of_old_figures(plant.axes, plant.services, plant.zone)


class _Plant(NamedTuple):
    name: str
    zone: tzinfo
    axes: list["PlantAxis"]
    services: list["ServiceState"]


def _read_plant(path: Path, machine: str | None, area: str | None, *, all_services: bool) -> _Plant:
    from twin.axis.plan.plant import narrowed, plant_axes
    from twin.config.load import load_broker, load_config

    if all_services:
        from twin.tools.all_services import read_all_services

        service, broker = load_broker(path)
        axes, services = read_all_services(broker)
    else:
        from twin.tools.read_store import stored_report

        config = load_config(path, with_secrets=False)
        service, axes, services = config.service, plant_axes(stored_report(config).axes), []
    return _Plant(service.name, ZoneInfo(service.timezone), narrowed(axes, machine, area), services)
