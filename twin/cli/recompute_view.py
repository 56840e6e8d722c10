"""The stored wear beside the recomputed, on a terminal."""

from collections.abc import Iterator

from twin.axis.status.document import RatedLife, Report, Status
from twin.axis.status.life_words import rated_range_words, rated_words, used_remark, used_words
from twin.cli.status_view import console, table
from twin.tools.corrections import Recomputed
from twin.wording import length, rough


class RecomputeReport(Report):
    """The status after a recompute."""

    entry_id: int | None
    """None without --apply."""


def print_recomputed(name: str, result: Recomputed, entry_id: int | None, as_json: bool) -> None:
    """`entry_id` is that of the recompute, if it was applied."""
    if as_json:
        report = RecomputeReport(axes={name: result.status}, entry_id=entry_id)
        print(report.model_dump_json(indent=2))
        return
    rows, stored = table(f"Axis {name}", "Stored", "Recomputed"), _figures(result.stored)
    for label, text in _figures(result.status).items():
        rows.add_row(label, stored[label], text)
    console().print(rows)
    print("", *_remarks(result, entry_id), sep="\n")


def _figures(status: Status) -> dict[str, str]:
    means_n = [b.mean_load_n for b in status.blocks.values() if b.mean_load_n is not None]
    figures = {
        "Life used": _used(status.life),
        "Rated life": _rated(status.life),
        "Static safety": rough(status.static_safety),
        "Highest mean load": rough(max(means_n, default=None), "N"),
    }
    if screw := status.screw:
        figures["Screw: life used"], figures["Screw: rated life"] = _used(screw), _rated(screw)
        figures["Screw: mean load"] = rough(screw.mean_load_n, "N")
    return figures


def _used(life: RatedLife) -> str:
    return used_words(life) + (f"\n({remark})" if (remark := used_remark(life)) else "")


def _rated(life: RatedLife) -> str:
    return rated_words(life) + (f"\n({span})" if (span := rated_range_words(life)) else "")


def _remarks(result: Recomputed, entry_id: int | None) -> Iterator[str]:
    if result.changed_m:
        yield f"{length(result.changed_m)} of travel are recomputed with today's config."
    elif not result.left_m:
        yield "Nothing changes: this wear was already counted with the current config."
    if estimate := result.status.quality.explanations.get("past_estimated"):
        yield estimate
    if result.left_m:
        yield (
            f"{length(result.left_m)} cannot be recomputed yet: they have no load record that "
            "today's config can use. Let the service count the axis's usual work with this config, "
            "then recompute."
        )
    if doubt := result.status.life.main_doubt:
        yield doubt
    if entry_id is not None:
        yield f"Logged the recompute. `twin record undo {entry_id}` takes it back."
    else:
        yield "Nothing is stored." + " Add --apply to store it." * bool(result.changed_m)
