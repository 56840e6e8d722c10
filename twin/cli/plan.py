"""The command that lists the due jobs."""

import sys
import time
from typing import Annotated

import typer

from twin.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption
from twin.errors import InputError


def plan(
    config: ConfigOption = DEFAULT_CONFIG,
    days: Annotated[float, typer.Option(metavar="N", help="How many days to look ahead.")] = 7,
    machine: Annotated[str | None, typer.Option(metavar="NAME", help="Only this machine.")] = None,
    as_json: JsonOption = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print a CSV table.")] = False,
    as_ics: Annotated[bool, typer.Option("--ics", help="Print an iCalendar file.")] = False,
) -> None:
    """List the jobs that are overdue or due soon.

    The earliest job comes first.

    Example: twin plan --days 14 --machine mill1
    """
    from twin.axis.plan.files import plan_csv, plan_ics
    from twin.axis.plan.jobs import plan_of
    from twin.cli.plan_view import print_plan, print_unforecast, warn_if_stale
    from twin.config.load import load_config
    from twin.tools.read_store import stored_report

    if as_json + as_csv + as_ics > 1:
        raise InputError("Give only one of --json, --csv and --ics.")
    loaded = load_config(config, with_secrets=False)
    report, now_s = stored_report(loaded), time.time()
    made = plan_of(loaded.axes, report.axes, now_s, days, machine)
    if as_json:
        print(made.model_dump_json(indent=2))
    elif as_csv:
        sys.stdout.write(plan_csv(made))
    elif as_ics:
        sys.stdout.write(plan_ics(made, loaded.service.name, loaded.zone))
    else:
        print_plan(made, loaded.zone)
        print_unforecast(made, report, machine)
    warn_if_stale(report, now_s, loaded.zone)
