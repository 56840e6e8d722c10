// Numbers and times as words. What is null is "unknown", never 0.

export const UNKNOWN = "unknown";
export const DAY_MS = 86_400_000;
/** Nobody's duty stays the same for longer. */
const HORIZON_YEARS = 50;
const LOCALE = "en-GB";
const NO_BREAK = "\u00a0";

export const known = (value) => value !== null && value !== undefined;

/** Three significant digits, but all whole ones. A comma would be a decimal point to many. */
export function figure(value, unit = "") {
  if (!known(value)) return UNKNOWN;
  const digits =
    Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  const number = value.toLocaleString(LOCALE, digits).replaceAll(",", "\u202f");
  return unit ? number + NO_BREAK + unit : number;
}

export const distance = (km) => (km > 0 && km < 1 ? figure(km * 1000, "m") : figure(km, "km"));

/** A value under its limit is rounded down where it would otherwise read as the limit. */
export function keptUnder(value, limit) {
  if (!(value > 0 && value < limit) || figure(value) !== figure(limit)) return value;
  const shownLimit = limit >= 100 ? Math.round(limit) : Number(limit.toPrecision(3));
  return shownLimit - Math.min(10 ** (Math.ceil(Math.log10(shownLimit)) - 3), 1);
}

const threeDigits = (value) => (known(value) ? Number(value.toPrecision(3)) : null);

/** For what is calculated from the config's guesses, and not counted: lives, loads, hours left. */
export const rounded = (value, unit) => figure(threeDigits(value), unit);

export const roundedDistance = (km) => distance(threeDigits(km));

/** Rounded down, so that 100 % is said only once it is reached. */
export function percent(share) {
  if (!known(share)) return UNKNOWN;
  if (share > 0 && share < 0.001) return `<0.1${NO_BREAK}%`;
  if (share >= 10) return rounded(share * 100, "%");
  const steps = share < 0.1 || (share > 0.99 && share < 1) ? 10 : 1;
  const points = Math.floor(share * 100 * steps + 1e-9) / steps;
  return figure(share < 1 ? Math.min(points, 99.9) : points, "%");
}

export function change(share) {
  const nearest = Math.round(share * 100);
  const points = Math.abs(share) < 1 ? Math.max(-99, Math.min(nearest, 99)) : nearest;
  return (points > 0 ? "+" : points < 0 ? "−" : "") + figure(Math.abs(points), "%");
}

export const counted = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;

export const spaced = (name) => name.replaceAll("_", " ");

export const words = (name) => name[0].toUpperCase() + spaced(name.slice(1));

export function duration(ms) {
  const units = [["year", 365.25 * DAY_MS], ["day", DAY_MS], ["hour", 3.6e6], ["minute", 6e4]];
  const [unit, unitMs] = units.find(([, each]) => ms >= 2 * each) ?? ["second", 1000];
  return counted(Math.round(ms / unitMs), unit);
}

export function age(time, nowMs) {
  const ms = nowMs - Date.parse(time);
  if (ms < -60_000) return `stamped ${duration(-ms)} ahead`;
  return ms < 5000 ? "just now" : `${duration(ms)} ago`;
}

const written = (time, parts) =>
  known(time) ? new Date(time).toLocaleString(LOCALE, parts) : UNKNOWN;

export const moment = (time) => written(time, { dateStyle: "medium", timeStyle: "short" });

export const day = (time) => written(time, { dateStyle: "medium" });

export const shortDay = (time) => written(time, { day: "numeric", month: "short" });

export const shortMonth = (time) => written(time, { month: "short", year: "numeric" });

const isBeyondHorizon = (time, nowMs) => Date.parse(time) - nowMs > HORIZON_YEARS * 365.25 * DAY_MS;

/** The further off a date is, the less exactly it is given. */
export function forecastDay(time, nowMs) {
  if (isBeyondHorizon(time, nowMs)) return `in more than ${HORIZON_YEARS} years`;
  const days = Math.abs(Date.parse(time) - nowMs) / DAY_MS;
  if (days > 3650) return written(time, { year: "numeric" });
  if (days > 180) return shortMonth(time);
  return written(time, { weekday: "short", day: "numeric", month: "short" }).replace(",", "");
}

/** A date that is too far off for the calendar is null too; `runningH` tells that from unknown. */
export const farOff = (runningH) =>
  runningH > HORIZON_YEARS * 365.25 * 24 && `in more than ${HORIZON_YEARS} years`;

/** Null where the range says no more than the date. */
export function forecastRange(earliest, latest, nowMs) {
  if (!earliest || isBeyondHorizon(earliest, nowMs)) return null;
  const from = forecastDay(earliest, nowMs);
  if (!latest || isBeyondHorizon(latest, nowMs)) return `${from} at the earliest`;
  const to = forecastDay(latest, nowMs);
  return from === to ? null : `${from} to ${to}`;
}
