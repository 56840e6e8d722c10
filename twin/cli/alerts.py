"""The commands that list, acknowledge and shelve alerts."""

import json
from pathlib import Path
from typing import Annotated

import typer

from twin.cli.axis_command import AxisArgument, ByOption, carry_out
from twin.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption

app = typer.Typer(invoke_without_command=True)
RuleArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="[RULE]", help="The alert's rule, such as overload. Default: all active alerts."
    ),
]


@app.callback()
def alerts(
    context: typer.Context, config: ConfigOption = DEFAULT_CONFIG, as_json: JsonOption = False
) -> None:
    """List the active alerts, or acknowledge or shelve one.

    Example: twin alerts ack x overload
    """
    if context.invoked_subcommand is None:
        _list(config, as_json)
    else:  # they may stand before the subcommand's name, too
        context.default_map = {context.invoked_subcommand: {"config": config, "as_json": as_json}}


@app.command()
def ack(
    axis: AxisArgument,
    rule: RuleArgument = None,
    by: ByOption = "",
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
) -> None:
    """Acknowledge an alert, which stops its reminders.

    An overload alert clears only after it is acknowledged and the load is back under the limit.

    Example: twin alerts ack x overload --by "early shift"
    """
    carry_out(config, axis, command="ack", rule=rule, by=by)
    _list(config, as_json)


@app.command()
def shelve(
    axis: AxisArgument,
    rule: RuleArgument = None,
    hours: Annotated[
        float, typer.Option(metavar="N", help="How many hours the alert stays silent.")
    ] = 24,
    by: ByOption = "",
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
) -> None:
    """Silence an alert for some hours.

    The alert is raised again earlier if it becomes critical.

    Example: twin alerts shelve x no_data --hours 48
    """
    carry_out(config, axis, command="shelve", rule=rule, hours=hours, by=by)
    _list(config, as_json)


def _list(path: Path, as_json: bool) -> None:
    from twin.cli.status_view import print_alerts
    from twin.config.load import load_config
    from twin.tools.read_store import stored_report

    statuses = stored_report(load_config(path, with_secrets=False)).axes.values()
    standing = [alert for status in statuses for alert in status.alerts]
    standing.sort(key=lambda alert: (alert.state != "raised", alert.severity != "critical"))
    if as_json:
        print(
            json.dumps({"alerts": [alert.model_dump(mode="json") for alert in standing]}, indent=2)
        )
    else:
        print_alerts(standing)
