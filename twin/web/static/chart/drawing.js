// The SVG of a trend chart. Its colours are in axis.css, so dark mode needs no script.

import { svg } from "../dom.js";
import { known } from "../format.js";

const LETTER_PX = 12;

/** All that stands still: the ticks, the curve, the limit and the marks. */
export function drawPlot({ points, limit, marks }, layout) {
  const { x, y, left, top, bottom } = layout;
  const runs = unbrokenRuns(points);
  const place = ({ timeS, value }) => `${x(timeS).toFixed(1)},${y(value).toFixed(1)}`;
  return [
    layout.valueTicks.map(({ at, label }) =>
      svg("g", { class: "value-tick" },
        horizontal(y(at), layout),
        svg("text", { x: left - 6, y: y(at) }, label))),
    layout.timeTicks.map(({ at, label }) =>
      svg("text", { class: "time-tick", x: x(at), y: bottom + 18 }, label)),
    // The first point comes twice, so that a lone point between two gaps shows as a dot.
    svg("path", { class: "curve", d: runs.map((run) => `M${[run[0], ...run].map(place).join("L")}`).join("") }),
    known(limit) && y(limit) >= top && y(limit) <= bottom && horizontal(y(limit), layout, "limit"),
    marksWithRoom(marks, layout).map(({ timeS, letter }) =>
      svg("g", { class: "log-mark" },
        vertical(x(timeS), layout),
        svg("text", { x: x(timeS), y: top - 5 }, letter))),
  ];
}

/** The cursor on one point. */
export const drawCursor = ({ timeS, value }, layout) => [
  vertical(layout.x(timeS), layout),
  known(value) && svg("circle", { cx: layout.x(timeS), cy: layout.y(value), r: 4 }),
];

const horizontal = (y, { left, right }, className) =>
  svg("line", { class: className, x1: left, x2: right, y1: y, y2: y });

const vertical = (x, { top, bottom }) => svg("line", { x1: x, x2: x, y1: top, y2: bottom });

/** An unknown value breaks the curve. */
function unbrokenRuns(points) {
  const runs = [[]];
  for (const point of points) {
    if (known(point.value)) runs.at(-1).push(point);
    else runs.push([]);
  }
  return runs.filter((run) => run.length > 0);
}

/** Lubrications (L) are many, so one is left out where it would cover another mark. */
function marksWithRoom(marks, { x, left, right }) {
  const inside = marks.filter(({ timeS }) => x(timeS) >= left && x(timeS) <= right);
  const shown = inside.filter(({ letter }) => letter !== "L");
  for (const mark of inside.filter(({ letter }) => letter === "L")) {
    if (shown.every(({ timeS }) => Math.abs(x(timeS) - x(mark.timeS)) >= LETTER_PX)) shown.push(mark);
  }
  return shown;
}
