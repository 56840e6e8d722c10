// Numbers and times as words. What is null is "unknown", never 0.

export const UNKNOWN = "unknown";
export const DAY_MS = 86_400_000;
/** Nobody's duty stays the same for longer. */
const HORIZON_YEARS = 50;
/** Beyond this, a day of the week would only look exact. */
const NEAR_DAYS = 180;
const LOCALE = "en-GB";
const NO_BREAK = "\u00a0";

export const known = (value) => value !== null && value !== undefined;

/** Three significant digits, but all whole ones. A comma would be a decimal point to many. */
export function figure(value, unit = "", significant = 3) {
  if (!known(value)) return UNKNOWN;
  const digits = Math.abs(value) >= 10 ** (significant - 1)
    ? { maximumFractionDigits: 0 }
    : { maximumSignificantDigits: significant };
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

/** Rounded down, so that 100 % is said only once it is reached. Alerts have the same rule. */
export function percent(share) {
  if (!known(share)) return UNKNOWN;
  if (share > 0 && share < 1e-4) return `<${NO_BREAK}0.01${NO_BREAK}%`;
  if (share >= 10) return rounded(share * 100, "%");
  const steps = share < 0.01 ? 100 : share < 0.1 || (share > 0.99 && share < 1) ? 10 : 1;
  const points = Math.floor(share * 100 * steps + 1e-9) / steps;
  return figure(share < 1 ? Math.min(points, 99.9) : points, "%");
}

/** Words of the service, with their numbers written as the page writes its own. */
export const restyled = (text) =>
  text?.replace(/(?<=\d),(?=\d{3})/g, "\u202f").replace(/(?<=\d) (?=%|km)/g, NO_BREAK);

export const naturally = new Intl.Collator("en", { numeric: true }).compare;

export function change(share) {
  const nearest = Math.round(share * 100);
  const points = Math.abs(share) < 1 ? Math.max(-99, Math.min(nearest, 99)) : nearest;
  return (points > 0 ? "+" : points < 0 ? "−" : "") + figure(Math.abs(points), "%");
}

export const counted = (count, noun, plural = `${noun}s`) => `${figure(count)} ${count === 1 ? noun : plural}`;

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

let timeZone = "UTC";
/** By their options. Making one is slow, and a plan has many dates. */
const formats = new Map();

/** All times on the page are the plant's, wherever the browser is. */
export function useZone(name) {
  if (name !== timeZone) formats.clear();
  timeZone = name;
}

export const zoneName = () => timeZone;

function formatOf(parts) {
  const key = JSON.stringify(parts);
  if (!formats.has(key)) formats.set(key, new Intl.DateTimeFormat(LOCALE, { ...parts, timeZone }));
  return formats.get(key);
}

const written = (time, parts) => (known(time) ? formatOf(parts).format(new Date(time)) : UNKNOWN);

/** How far the plant's clock is ahead of UTC at this epoch time. */
export function zoneOffsetS(timeS) {
  const [, sign, hours = 0, minutes = 0] =
    written(timeS * 1000, { timeZoneName: "longOffset" }).match(/GMT(?:([+-])(\d+):(\d+))?/);
  return (sign === "-" ? -60 : 60) * (60 * hours + Number(minutes));
}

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
  if (days > NEAR_DAYS) return shortMonth(time);
  return written(time, { weekday: "short", day: "numeric", month: "short" }).replace(",", "");
}

/** Null where the range says no more than the date. */
export function forecastRange(earliest, latest, nowMs) {
  if (!earliest || isBeyondHorizon(earliest, nowMs)) return null;
  // "Thu 18 Feb to 2051" would read as a day of that year.
  const isLong = !(Date.parse(latest) - nowMs <= NEAR_DAYS * DAY_MS);
  const isNear = Date.parse(earliest) - nowMs <= NEAR_DAYS * DAY_MS;
  const from = isLong && isNear ? day(earliest) : forecastDay(earliest, nowMs);
  if (!latest || isBeyondHorizon(latest, nowMs)) return `${from} at the earliest`;
  const to = forecastDay(latest, nowMs);
  return from === to ? null : `${from} to ${to}`;
}
