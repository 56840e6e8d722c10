"""The command that corrects the stored wear with today's config."""

from typing import Annotated

import typer

from twin.cli.axis_command import AxisArgument, ByOption, NoteOption, request_for
from twin.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption
from twin.errors import InputError


def recompute(
    axis: AxisArgument,
    since: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="The time when the machine itself changed. Earlier wear stays as it is.",
        ),
    ] = None,
    apply: Annotated[
        bool, typer.Option("--apply", help="Store the result. `twin record undo` can take it back.")
    ] = False,
    by: ByOption = "",
    note: NoteOption = "",
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
) -> None:
    """Recalculate the stored wear with the current config.

    Use it after you correct a mass, a force or a rating. It shows the stored and the recalculated
    wear side by side. It stores nothing without --apply.

    Example: twin recompute x --since 2026-11-02
    """
    from msgspec.structs import replace

    from twin.axis.ledger.entries import Work
    from twin.axis.ledger.fingerprint import model_of
    from twin.cli.recompute_view import print_recomputed
    from twin.config.load import load_config
    from twin.tools.corrections import preview_recompute
    from twin.tools.send_request import ask

    loaded = load_config(config, with_secrets=False)
    work = request_for(loaded, axis, command="recompute", since=since, by=by, note=note)
    assert isinstance(work, Work)
    # With the digest, a service that was started with the former config reads its file again.
    work = replace(work, digest=model_of(loaded.axis(axis)).digest)
    recomputed = preview_recompute(loaded, work)
    if recomputed is None:
        raise InputError(
            f"{axis} has no wear in {loaded.service.state_dir}, so there is nothing to recompute."
        )
    entry_id = ask(loaded, work).entry_id if apply else None
    print_recomputed(axis, recomputed, entry_id, as_json)
