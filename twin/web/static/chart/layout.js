// The scales of a trend chart: where a time and a value lie, in pixels from the top left.

import { figure, known, moment } from "../format.js";
import { dateTicks, numberTicks } from "./ticks.js";

/** The same as the height of the drawing in axis.css. */
const HEIGHT_PX = 190;
const MARGIN_PX = { top: 18, right: 20, bottom: 28, left: 22 };
const DIGIT_PX = 7;
const PER_TIME_TICK_PX = 70;
const PER_VALUE_TICK_PX = 24;
const HEADROOM = 0.08;
/** A smaller change than this share of the value is drawn as no change. */
const FINEST = 1e-4;
/** Smaller times count from the start of a recording. */
const EPOCH_FROM_S = 1e8;

/** The edges of the plot, its ticks, the scales `x` and `y`, and `timeAt`, the inverse of `x`. */
export function layoutOf({ points, limit }, width) {
  const [top, bottom] = [MARGIN_PX.top, HEIGHT_PX - MARGIN_PX.bottom];
  const values = valueRange(points, limit);
  const valueTicks = numberTicks(...values, (bottom - top) / PER_VALUE_TICK_PX);
  const left = MARGIN_PX.left + DIGIT_PX * Math.max(...valueTicks.map(({ label }) => label.length));
  const right = Math.max(width - MARGIN_PX.right, left + 1);

  const times = timeRange(points);
  const dated = times[0] > EPOCH_FROM_S;
  const count = (right - left) / PER_TIME_TICK_PX;
  return {
    width, height: HEIGHT_PX, left, right, top, bottom, valueTicks,
    timeTicks: dated ? dateTicks(...times, count) : numberTicks(...times, count, "s"),
    x: linear(times, [left, right]),
    y: linear(values, [bottom, top]),
    timeAt: linear([left, right], times),
    writeTime: (timeS) => (dated ? moment(timeS * 1000) : figure(timeS, "s")),
  };
}

/** Around the curve, so that a slow rise shows. It holds the limit if that is no further than the curve is high. */
function valueRange(points, limit) {
  const values = points.map(({ value }) => value).filter(known);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const highest = known(limit) && limit - most < most - least ? Math.max(most, limit) : most;
  const room = Math.max((highest - least) * HEADROOM, Math.abs(highest) * FINEST);
  if (!room) return [0, 1 + HEADROOM];
  return [least < 0 ? least - room : Math.max(least - room, 0), highest + room];
}

function timeRange(points) {
  const times = points.map(({ timeS }) => timeS);
  const [first, last] = [Math.min(...times), Math.max(...times)];
  return [first, last > first ? last : first + 1];
}

const linear = ([from, to], [start, end]) => (value) =>
  start + ((value - from) / (to - from)) * (end - start);
