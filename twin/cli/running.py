"""The commands that run the twin and show its status."""

import logging
from contextlib import suppress
from typing import Annotated

import typer

from twin.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption
from twin.errors import InputError, RunError


def demo(
    port: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=65535,
            metavar="N",
            help="The port of the web page. Default: 8080, or a free port if 8080 is in use.",
        ),
    ] = None,
) -> None:
    """Run the service on a simulated hall of machines.

    It needs no config, no broker and no PLC.

    Example: twin demo
    """
    import asyncio

    from twin.cli.status_view import DemoScreen
    from twin.tools.demo import run_demo

    with DemoScreen() as screen:
        asyncio.run(run_demo(port, screen.show))


def simulate(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Simulate the machines of a config.

    Each axis runs its planned duty. The simulator publishes the signals to the MQTT broker, and
    acts as the OPC UA servers.

    Caution: a service that reads the same topics counts this as real wear.

    Example: twin simulate -c trial.toml
    """
    import asyncio
    import signal

    from twin.config.load import load_config
    from twin.logs import log_to_stderr
    from twin.sim.machine import simulate

    loaded = load_config(config)
    if not any(loaded.axes[s.axis].duty and (s.topic or s.node) for s in loaded.signals):
        raise InputError(f"{config}: no axis has both a duty and a signal with a topic or node.")
    log_to_stderr(loaded.service.log_format)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        asyncio.run(simulate(loaded))


def run(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Run the service.

    SIGTERM or Ctrl-C stops it. SIGHUP reloads its config.

    Example: twin run -c cell7.toml
    """
    import signal

    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])  # until the service can take it
    import asyncio

    from twin.config.load import load_config
    from twin.logs import log_to_stderr

    loaded = load_config(config)
    from twin.service.loop import serve

    log_to_stderr(loaded.service.log_format)
    try:
        asyncio.run(serve(loaded))
    except RunError as error:
        logging.getLogger("twin").error("%s", error)  # in the log's own format
        raise typer.Exit(1) from None


def reload(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Make the running service load its changed config.

    No reading is lost.

    Example: twin reload -c cell7.toml
    """
    from twin.config.load import load_config
    from twin.tools.send_request import ask_to_reload

    print(*ask_to_reload(load_config(config, with_secrets=False)), sep="\n")


def status(
    axis: Annotated[
        str | None, typer.Argument(metavar="[AXIS]", help="Show the detail of this axis.")
    ] = None,
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
) -> None:
    """Show the state of each axis, most urgent first.

    It prints one line for each axis. The service does not need to run.

    Example: twin status mill1-x
    """
    import time

    from twin.axis.plan.plant import plant_axes
    from twin.axis.status.document import Report
    from twin.cli.plan_view import print_axis_lines, warn_of_old_figures
    from twin.cli.status_view import print_report
    from twin.config.load import load_config
    from twin.tools.read_store import stored_report

    loaded = load_config(config, with_secrets=False)
    report = stored_report(loaded)
    if axis is not None:
        name = loaded.axis(axis).name
        print_report(Report(axes={name: report.axes[name]}), as_json, loaded.zone)
    elif as_json:
        print_report(report, as_json)
    else:
        print_axis_lines(report, time.time(), loaded.zone)
        warn_of_old_figures(plant_axes(report.axes), [], loaded.zone)
