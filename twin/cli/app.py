"""The list of commands, and how a failure ends."""

import io
import os
import sys
from importlib import metadata
from typing import Annotated

import typer

from twin.cli import (
    alerts,
    catalog,
    certificate,
    check,
    importing,
    life,
    notify,
    plan,
    recompute,
    record,
    replay,
    running,
    setup,
    storage,
)
from twin.errors import InputError, RunError

app = typer.Typer(
    help="Rated life and relubrication of linear guideways, from live PLC data.",
    epilog="Example: twin demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    running.demo,
    setup.init,
    setup.browse,
    check.check,
    life.life,
    running.run,
    running.reload,
    replay.replay,
    running.status,
    plan.plan,
    plan.parts,
    record.log,
    recompute.recompute,
    catalog.catalog,
    running.simulate,
    storage.backup,
    storage.restore,
    certificate.certificate,
):
    app.command()(command)
app.command("import")(importing.import_axes)
app.add_typer(record.app, name="record")
app.add_typer(alerts.app, name="alerts")
app.add_typer(notify.app, name="notify")


def _show_version(wanted: bool) -> None:
    if wanted:
        from twin.store.schema import STEPS

        print(f"guideway-twin {metadata.version('guideway-twin')}, store format {len(STEPS)}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """The entry point of the `twin` command."""
    # Our matrices are small: numpy's further threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A bare locale must not crash on "µm", and JSON in a pipe is UTF-8 by definition.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    try:
        app(prog_name="twin")
    except (InputError, RunError) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
