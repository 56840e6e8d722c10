// The search and the filters, which all tabs share.

import { h } from "../dom.js";
import { naturally, spaced, words } from "../format.js";
import { button } from "../parts.js";

export const NO_FILTER = { search: "", area: "", machine: "", task: "" };
const SEARCHED = ["axis", "label", "machine", "machine_label", "area", "part", "lubricant", "instruction", "state"];

/** Each word of the search must occur somewhere in the row. A choice holds for rows that have its key. */
export function filtered(rows, { search, ...chosen }) {
  const sought = search.toLowerCase().split(/\s+/);
  return rows.filter((row) => {
    const text = SEARCHED.map((key) => row[key]).join(" ").toLowerCase();
    return sought.every((word) => text.includes(word))
      && Object.entries(chosen).every(([key, value]) => !value || !(key in row) || row[key] === value);
  });
}

/** The order of a walk through the plant. */
export const byRoute = (a, b) => naturally(a.area ?? "", b.area ?? "")
  || naturally(a.machine ?? a.axis, b.machine ?? b.axis) || naturally(a.axis, b.axis);

export const placeOf = (row) => [row.area, row.machine_label ?? row.machine].filter(Boolean).join(", ");

/** The area and the machine as the service takes them, with other parameters. */
export const queryOf = ({ area, machine }, more) =>
  `?${new URLSearchParams({ ...more, ...(area && { area }), ...(machine && { machine }) })}`;

/** A field for each of the `keys`, where the rows give something to choose. */
export function filterFields(rows, keys, { choices: { filter }, choose }) {
  const set = (key) => (event) => choose({ filter: { ...filter, [key]: event.target.value } });
  const select = (key) => {
    const among = key === "machine" ? filtered(rows, { search: "", area: filter.area }) : rows;
    const nameOf = (row) => (key === "task" ? words(row.task) : row[`${key}_label`] ?? row[key]);
    const names = new Map([filter, ...among].filter((row) => row[key]).map((row) => [row[key], nameOf(row)]));
    return (names.size > 1 || filter[key]) &&
      h("select", { key, "aria-label": words(key), oninput: set(key), chosen: filter[key] },
        h("option", { value: "" }, `All ${key}s`),
        [...names].sort(([a], [b]) => naturally(a, b)).map(([value, name]) => h("option", { value }, name)));
  };
  const search = () => h("input", {
    type: "search", "aria-label": "Search", placeholder: "Search", oninput: set("search"), chosen: filter.search,
  });
  return keys.map((key) => (key === "search" ? search() : select(key)));
}

export const chosenWords = (filter, keys) => keys.map((key) => spaced(filter[key])).filter(Boolean);

export const nothingFound = (what, { choose }) =>
  h("div", { class: "card nothing" },
    h("p", {}, `No ${what} matches the search and the filters.`),
    button("Clear them", () => choose({ filter: NO_FILTER })));
