"""An axis's blocks, masses and forces as SVG: from above and from the side, to scale."""

from collections.abc import Iterator
from html import escape

import numpy as np

from twin.axis.spec import Axis, Force, Mass

WIDTH, HEIGHT, MARGIN = 340, 250, 48
ARROW = 30
"""All in pixels. An arrow shows only a direction."""
_BLOCK_M = 0.06
"""The length of a block, if the config has none."""


def drawings(axis: Axis) -> str:
    """Both views."""
    return "".join(_View(axis, up).svg() for up in (1, 2))


class _View:
    """x runs to the right, and y (1) or z (2) runs up."""

    def __init__(self, axis: Axis, up: int) -> None:
        layout = axis.guide.layout
        self._axis, self._up = axis, up
        self._loads: list[Mass | Force] = [*axis.masses, *axis.forces]
        self._length_m = axis.guide.block_length_m or _BLOCK_M
        self._blocks_m = np.column_stack([layout.x_m, layout.y_m * (up == 1)])
        places_m = np.array(
            [
                *(self._blocks_m + self._length_m / 2),
                *(self._blocks_m - self._length_m / 2),
                *((load.at_m[0], load.at_m[up]) for load in self._loads),
            ]
        )
        self._middle_m = (places_m.max(axis=0) + places_m.min(axis=0)) / 2
        room = np.array([WIDTH, HEIGHT]) - 2 * MARGIN
        self._px_per_m = float((room / np.ptp(places_m, axis=0)).min())

    def svg(self) -> str:
        title = "From above: x to the right, y up" if self._up == 1 else "From the side: z up"
        shapes = "".join([*self._guide(), *self._carried(), self._gravity()])
        return (
            f'<figure><svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{title}">'
            f"{shapes}</svg><figcaption>{title}</figcaption></figure>"
        )

    def _at(self, along_m: float, up_m: float) -> tuple[float, float]:
        x, y = (np.array([along_m, up_m]) - self._middle_m) * self._px_per_m
        return round(WIDTH / 2 + x, 1), round(HEIGHT / 2 - y, 1)

    def _guide(self) -> Iterator[str]:
        length = max(self._length_m * self._px_per_m, 6.0)
        places = [self._at(*place_m) for place_m in self._blocks_m]
        for y in sorted({y for _, y in places}):
            yield f'<path class="rail" d="M8 {y}H{WIDTH - 8}"/>'
        for name, (x, y) in zip(self._axis.blocks, places, strict=True):
            yield (
                f'<rect class="block" x="{x - length / 2:.1f}" y="{y - length / 4:.1f}" '
                f'width="{length:.1f}" height="{length / 2:.1f}"/>'
            )
            if self._up == 1:
                yield _text(x, y + length / 4 + 12, name)
        x, y = self._at(0.0, 0.0)
        yield f'<path class="origin" d="M{x - 6} {y}h12M{x} {y - 6}v12"/>'

    def _carried(self) -> Iterator[str]:
        """The numbers are those of the table of loads. Loads in one place share a label."""
        numbers: dict[tuple[float, float], list[str]] = {}
        for number, load in enumerate(self._loads, 1):
            x, y = self._at(load.at_m[0], load.at_m[self._up])
            numbers.setdefault((x, y), []).append(str(number))
            if isinstance(load, Mass):
                yield f'<circle class="mass" cx="{x}" cy="{y}" r="6"/>'
            else:
                yield _arrow(x, y, load.direction[0], load.direction[self._up])
        for (x, y), own in numbers.items():
            yield _text(x + 8 + 5 * len(own), y - 7, ", ".join(own))

    def _gravity(self) -> str:
        gravity = np.array(self._axis.gravity_m_s2) / np.linalg.norm(self._axis.gravity_m_s2)
        if abs(gravity[0]) + abs(gravity[self._up]) < 0.1:
            return ""
        x = y = ARROW + 4
        return _arrow(x, y, gravity[0], gravity[self._up]) + _text(x + 9, y - 6, "g")


def _arrow(x: float, y: float, right: float, up: float) -> str:
    """One that points out of the drawing is a ring."""
    if (size := float(np.hypot(right, up))) < 0.1:
        return f'<circle class="force" cx="{x}" cy="{y}" r="5"/>'
    turned = f"translate({x} {y}) rotate({np.degrees(np.arctan2(-up, right)):.0f})"
    return f'<path class="force" transform="{turned}" d="M0 0H{ARROW * size:.0f}m-7 -4l7 4l-7 4"/>'


def _text(x: float, y: float, text: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}">{escape(text)}</text>'
