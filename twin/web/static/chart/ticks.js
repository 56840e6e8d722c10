// Where the ticks of a chart stand, and what they say. A tick is {at, label}.
//
// Each kind of tick takes the smallest round step that gives at most `count` steps.
// Dates and clock times are round in the time zone of the plant.

import { figure, shortDay, shortMonth, zoneOffsetS } from "../format.js";

const HOUR_S = 3600;
const DAY_S = 24 * HOUR_S;
const MONTH_S = 30.44 * DAY_S;
const CLOCK_STEPS_S = [
  ...[1, 2, 5, 10, 15, 30],
  ...[1, 2, 5, 10, 15, 30].map((minutes) => minutes * 60),
  ...[1, 2, 3, 4, 6, 12].map((hours) => hours * HOUR_S),
];
const DAY_STEPS = [1, 2, 3, 4, 7, 14];
const MONTH_STEPS = [1, 2, 3, 4, 6];
/** Every time zone differs from UTC by a multiple of this. */
const ZONE_GRAIN_S = 900;
/** Days count from a Monday, so that steps of whole weeks fall on Mondays. */
const MONDAY_S = 4 * DAY_S;

/** Ticks at round numbers. */
export function numberTicks(from, to, count, unit = "") {
  const step = roundStep((to - from) / count);
  const digits = Math.max(3, 1 + Math.floor(Math.log10(Math.abs(to) || 1)) - Math.floor(Math.log10(step)));
  return multiples(step, from, to).map((at) => ({ at, label: figure(at, unit, digits) }));
}

/** Ticks at round clock times, days, months or years, between two epoch times. */
export function dateTicks(fromS, toS, count) {
  const leastS = (toS - fromS) / count;
  const stepS = CLOCK_STEPS_S.find((each) => each >= leastS);
  const days = DAY_STEPS.find((each) => each * DAY_S >= leastS);
  const months = MONTH_STEPS.find((each) => each * MONTH_S >= leastS) ??
    12 * roundStep(Math.max(1, leastS / (12 * MONTH_S)));
  const ticks = stepS ? clockTicks(fromS, toS, stepS)
    : days ? dayTicks(fromS, toS, days)
    : monthTicks(fromS, toS, months);
  return ticks.filter(({ at }) => at >= fromS && at <= toS);
}

/** What the plant's clock shows at an epoch time, as if that were UTC; and the other way. */
const clockS = (timeS) => timeS + zoneOffsetS(timeS);
const epochS = (shownS) => shownS - zoneOffsetS(shownS - zoneOffsetS(shownS));

function clockTicks(fromS, toS, stepS) {
  const write = (ms) => {
    const clock = new Date(clockS(ms / 1000) * 1000).toISOString().slice(11, stepS < 60 ? 19 : 16);
    return clock === "00:00" ? shortDay(ms) : clock;
  };
  return multiples(stepS % ZONE_GRAIN_S ? stepS : ZONE_GRAIN_S, fromS, toS)
    .filter((timeS) => clockS(timeS) % stepS === 0)
    // When summer time ends, an hour comes twice, and its two ticks may be too close.
    .filter((timeS, index, all) => index === 0 || timeS - all[index - 1] > stepS / 2)
    .map((timeS) => tick(timeS, write));
}

function dayTicks(fromS, toS, step) {
  return multiples(step * DAY_S, clockS(fromS) - MONDAY_S, clockS(toS) - MONDAY_S)
    .map((sinceS) => tick(epochS(MONDAY_S + sinceS), shortDay));
}

function monthTicks(fromS, toS, step) {
  const monthOf = (timeS) => {
    const date = new Date(clockS(timeS) * 1000);
    return 12 * date.getUTCFullYear() + date.getUTCMonth();
  };
  const write = step < 12 ? shortMonth : (ms) => shortMonth(ms).slice(-4);
  return multiples(step, monthOf(fromS), monthOf(toS))
    .map((month) => tick(epochS(Date.UTC(Math.floor(month / 12), month % 12) / 1000), write));
}

const tick = (timeS, write) => ({ at: timeS, label: write(timeS * 1000) });

/** The smallest of 1, 2, 5, 10, 20, 50 and so on (also below 1) that is at least `least`. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}

function multiples(step, from, to) {
  const first = Math.ceil(from / step);
  const length = Math.floor(to / step + 1e-9) - first + 1; // 0.3 / 0.1 is a little under 3
  return Array.from({ length }, (_, index) => (first + index) * step);
}
