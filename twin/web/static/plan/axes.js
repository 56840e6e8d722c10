// All axes in one table. It opens with the most worn guide at the top.

import { getWear } from "../api.js";
import { conditionOf, levelOfShare } from "../condition.js";
import { h } from "../dom.js";
import { reached } from "../doubt.js";
import { counted, naturally, restyled, UNKNOWN } from "../format.js";
import { badge, button, meter, muted } from "../parts.js";
import { byRoute, filtered, nothingFound, placeOf } from "./filter.js";
import { axisLink, fold, listTable, printButton } from "./table.js";

const AXES_SHOWN = 100;
const COUNTED_BY = { duty: "estimate", none: "calendar only" };

const countedBy = ({ quality: { travel_from: from } }) => COUNTED_BY[from] ?? from ?? UNKNOWN;
const byText = (textOf) => (a, b) => naturally(textOf(a) ?? "~", textOf(b) ?? "~");
const mostUsedFirst = (key) => (a, b) => (b[key]?.used ?? -1) - (a[key]?.used ?? -1);
const endMs = ({ life }) => (life.used >= 1 ? 0 : Date.parse(life.words.soonest_at) || Number.MAX_VALUE);

const COLUMNS = [
  { name: "name", title: "Axis", order: byText((row) => row.label ?? row.axis), cell: axisLink },
  { name: "place", title: "Place", order: byRoute, cell: placeOf },
  { name: "used", title: "Life used", order: mostUsedFirst("life"), cell: (row) => used(row.life, row) },
  { name: "end", title: "L10 reached", order: (a, b) => endMs(a) - endMs(b), cell: ({ life }, nowMs) => {
    const [date, remark] = reached(life, life.words, nowMs);
    return [date, remark && h("small", {}, ` ${remark}`)];
  } },
  { name: "part", title: "Part", order: byText((row) => row.part),
    cell: ({ part, blocks }) => (part ? `${blocks} × ${part}` : counted(blocks, "block")) },
  { name: "screw", title: "Screw used", order: mostUsedFirst("screw"), cell: (row) => row.screw && used(row.screw, row) },
  { name: "counted", title: "Counted by", order: byText(countedBy), cell: countedBy },
  { name: "state", title: "State", order: byText((row) => row.condition.level), cell: (row) => badge(row.condition) },
];

const used = (part, { life_warning: warnAt }) => h("div", { class: "bar" },
  meter(part.used, levelOfShare(part.used, warnAt), part.used_range),
  h("span", { title: part.words.remark }, restyled(part.words.used) ?? UNKNOWN));

export const axesTab = {
  title: "All axes",
  paperTitle: "All axes",
  filters: ["search", "area", "machine"],
  load: getWear,
  view,
};

function view({ axes, data: wear }, context) {
  const { nowMs, choose, choices: { filter, column, reversed } } = context;
  const all = Object.keys(wear)
    .filter((axis) => Object.hasOwn(axes, axis)) // a reload may fall between the two answers
    .map((axis) => {
      const condition = conditionOf(axes[axis], nowMs);
      return { ...axes[axis], ...wear[axis], axis, condition, state: `${condition.word} ${countedBy(axes[axis])}` };
    });
  const { order } = COLUMNS.find(({ name }) => name === column);
  const rows = filtered(all, filter).sort((a, b) => (reversed ? -1 : 1) * order(a, b) || byRoute(a, b));
  const [shown, more] = fold("axes", rows, AXES_SHOWN, context);
  const columns = COLUMNS.filter(({ name }) => name !== "screw" || all.some((row) => row.screw))
    .map(({ name, title, cell }) => ({
      name,
      head: button(title, () => choose({ column: name, reversed: name === column && !reversed })),
      sort: name !== column ? null : reversed === ["used", "screw"].includes(name) ? "ascending" : "descending",
      cell: (row) => cell(row, nowMs),
    }));
  return {
    exits: printButton("Print"),
    content: rows.length ? [
      h("section", { class: "period axes", "aria-label": "All axes" }, listTable(columns, shown, (row) => row.axis), more),
      muted("The hatched part of a bar is the range. The line in it is the best estimate, and the rows are sorted by that."),
    ] : nothingFound("axis", context),
  };
}
