// The tables of the tabs. On a phone, each row becomes a small card.

import { h } from "../dom.js";
import { button, linkTo } from "../parts.js";

/** `columns` are {name, head, cell(row), sort}; a `head` may be a button. `sort` is for aria-sort. */
export const listTable = (columns, rows, keyOf) =>
  h("table", { class: "list" },
    h("thead", {}, h("tr", {}, columns.map(({ name, head, sort }) =>
      h("th", { scope: "col", class: name, "aria-sort": sort }, head)))),
    h("tbody", {}, rows.map((row) =>
      h("tr", { key: keyOf(row) }, columns.map(({ name, cell }) => h("td", { class: name }, cell(row)))))));

export const axisLink = ({ axis, label }) => h("a", { href: linkTo(axis) }, h("b", {}, label ?? axis));

/** The items to show, and a button for the rest. This keeps a hall of 1,000 axes quick. */
export function fold(name, items, most, { choices: { unfolded, printing }, choose }) {
  if (printing || unfolded.includes(name) || items.length <= most) return [items, null];
  const unfold = () => choose({ unfolded: [...unfolded, name] });
  return [items.slice(0, most), button(`Show all ${items.length}`, unfold, { class: "more", key: "more" })];
}

/** A file of the API. With a token, the link is fetched, since it cannot send that by itself. */
export const fileLink = (label, file, query, title, { actions }) =>
  h("a", { href: `api/${file}${query}`, title, onclick: (event) => actions.download(event, file, query) }, label);

export const printButton = (label) => button(label, () => print(), { class: "primary" });
