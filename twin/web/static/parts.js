// The pieces that cards are made of.

import { h, svg } from "./dom.js";

/** Each level has a shape of its own, for those who cannot tell the colours apart. */
const SHAPES = {
  ok: ["M10 1a9 9 0 1 0 0 18 9 9 0 0 0 0-18z", "M6 10.4l2.8 2.8L14 7.4"],
  warning: ["M10 1l9.8 17.5H.2z", "M10 7.5v4.5M10 15.4v.1"],
  critical: ["M6.3 1h7.4L19 6.3v7.4L13.7 19H6.3L1 13.7V6.3z", "M7 7l6 6M13 7l-6 6"],
  unknown: ["M2 2h16v16H2z", "M6.5 10h7"],
};

export function icon(level) {
  const [outline, mark] = SHAPES[level];
  return svg("svg", { class: `icon ${level}`, viewBox: "0 0 20 20", "aria-hidden": true },
    svg("path", { d: outline }),
    svg("path", { d: mark, class: "mark" }));
}

export const badge = ({ level, word }) => h("span", { class: `badge ${level}` }, icon(level), word);

/** Links in messages use this address too. */
export const linkTo = (axis) => `#${new URLSearchParams({ axis })}`;

export const tag = (text) => h("span", { class: "tag" }, text);

export const muted = (...text) => h("p", { class: "muted" }, text);

export const notice = (level, headline, text) =>
  h("div", { class: `notice ${level}` }, icon(level), h("p", {}, h("b", {}, headline), " ", text));

/** The second click of a double click does nothing. */
export const button = (label, action, attributes = {}) =>
  h("button", {
    type: "button",
    key: label,
    onclick: (event) => event.detail < 2 && action(),
    ...attributes,
  }, label);

export const card = ({ title, aside, wide }, ...content) =>
  h("section", { class: wide ? "card wide" : "card", key: title, "aria-label": title },
    h("header", {}, h("h2", {}, title), aside),
    content);

export const headline = (value, caption) =>
  h("p", { class: value.length > 12 ? "headline long" : "headline" }, h("strong", {}, value), " ", h("span", {}, caption));

/**
 * It only repeats figures that stand beside it. A `range` is hatched, to the end if it is open.
 * The share that is `uncounted` came first, so it is dotted from the start.
 */
export function meter(share, level, range = null, uncounted = 0) {
  const along = (each) => `${Math.min(each ?? 0, 1) * 100}%`;
  const [least, most] = range ?? [share, share];
  return h("div", { class: `meter ${level}`, "aria-hidden": true },
    h("div", { style: { width: along(least) } }),
    range && h("div", {
      class: most === null ? "range open" : "range",
      style: { left: along(least), right: along(1 - Math.min(most ?? 1, 1)) },
    }),
    uncounted > 0 && h("div", { class: "uncounted", style: { width: along(uncounted) } }),
    range && share > least && h("div", { class: "best", style: { left: along(share) } }));
}

/** Rows of [term, value, remark]; a row that is not an array is left out. */
export const facts = (...rows) =>
  h("dl", { class: "facts" }, rows.filter(Array.isArray).map(([term, value, remark]) =>
    h("div", {}, h("dt", {}, term), h("dd", {}, value, remark && h("small", {}, remark)))));

export const table = (heads, rows) =>
  h("table", { class: "figures" },
    h("thead", {}, h("tr", {}, heads.map((head) => h("th", { scope: "col" }, head)))),
    h("tbody", {}, rows.map(([name, ...cells]) =>
      h("tr", {}, h("th", { scope: "row" }, name), cells.map((cell) => h("td", {}, cell))))));

/** A list that folds away all but its first items. */
export function foldedList(items, shown) {
  const rest = items.slice(shown);
  return [
    h("ul", { class: "rows" }, items.slice(0, shown)),
    rest.length > 0 &&
      h("details", {}, h("summary", {}, `${rest.length} older`), h("ul", { class: "rows" }, rest)),
  ];
}

/** Columns of {width, height, title, strong}, scaled to the highest. */
export function columns(label, bars, className = "") {
  const highest = Math.max(...bars.map((bar) => bar.height)) || 1;
  const total = bars.reduce((sum, bar) => sum + bar.width, 0) || 1;
  return h("div", { class: `columns ${className}`, role: "img", "aria-label": label },
    bars.map(({ width, height, title, strong }) => h("div", {
      title,
      class: strong ? "strong" : null,
      style: { flexGrow: (width / total) * 100, height: `${(height / highest) * 100}%` },
    })));
}

export const scale = (...labels) =>
  h("div", { class: "scale" }, labels.filter(Boolean).map((label) => h("span", {}, label)));
