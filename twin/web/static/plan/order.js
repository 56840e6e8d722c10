// What to order: blocks by part number, screws, and lubricants by kind.

import { getParts } from "../api.js";
import { h } from "../dom.js";
import { counted, figure } from "../format.js";
import { muted } from "../parts.js";
import { queryOf } from "./filter.js";
import { axisLink, fileLink, fold, listTable, printButton } from "./table.js";

const YEARS = [1, 2, 3, 5];
const AXES_SHOWN = 6;

export const orderTab = {
  title: "Parts",
  paperTitle: "Parts to order",
  filters: ["area", "machine"],
  load: ({ filter, years }) => getParts(queryOf(filter, { years })),
  view,
};

const spanOf = (years) => (years === 1 ? "next year" : `next ${years} years`);

function view({ axes, data: order }, context) {
  const { choose, choices: { filter, years } } = context;
  const links = (key, names) => {
    const [shown, more] = fold(key, names, AXES_SHOWN, context);
    return [shown.map((axis, index) => [index > 0 && ", ", axisLink({ axis, label: axes[axis]?.label })]), " ", more];
  };
  const parts = [
    ...order.parts.map((each) => ({ ...each, part: `${each.part ?? "Block with no model in the config"} ${each.preload ?? ""}` })),
    ...order.screws.map((each) => ({ ...each, axes: [each.axis] })),
  ];
  const remark = (text, names) => names.length > 0 &&
    muted(`${text}, on ${counted(names.length, "axis", "axes")}: `, links(text, names));
  return {
    fields: h("select", {
      key: "years", "aria-label": "Period", chosen: String(years), oninput: (event) => choose({ years: Number(event.target.value) }),
    }, YEARS.map((value) => h("option", { value }, `The ${spanOf(value)}`))),
    exits: [
      fileLink("CSV", "parts.csv", queryOf(filter, { years }), "This list, for a spreadsheet", context),
      printButton("Print"),
    ],
    content: [
      section("Blocks and screws", order, parts, (row) => `${row.part} ${row.axes[0]}`, [
        { name: "name", head: "Part", cell: (row) => h("b", {}, row.part) },
        { name: "number", head: "Expected", cell: (row) => figure(row.expected) },
        { name: "number", head: "At worst", cell: (row) => figure(row.at_worst) },
        { name: "users", head: "Axes", cell: (row) => links(row.part, row.axes) },
      ]),
      section("Lubricants", order, order.lubricants, (row) => row.lubricant, [
        { name: "name", head: "Lubricant", cell: (row) => h("b", {}, row.lubricant) },
        { name: "number", head: "Amount", cell: (row) => figure(row.amount_cm3, "cm³") },
        { name: "number", head: "Jobs", cell: (row) => figure(row.jobs) },
        { name: "users", head: "Remark", cell: ({ jobs_without_amount: jobs }) =>
          jobs > 0 && `No amount is known for ${counted(jobs, "job")}.` },
      ]),
      muted("Expected goes by the best estimate of each life, and at worst by the short end of its range. ",
        "A guide that wears out twice counts twice."),
      remark("More may be needed, since the life or the present travel is not known", order.unknown_axes),
      remark("The life has no short end, so one is counted at worst", order.unbounded_axes),
    ],
  };
}

const section = (title, { years }, rows, keyOf, columns) =>
  h("section", { class: "period order", key: title, "aria-label": title },
    h("header", {}, h("h2", {}, title), muted(`${rows.length ? "For" : "None is known to be needed in"} the ${spanOf(years)}`)),
    rows.length > 0 && listTable(columns, rows, keyOf));
