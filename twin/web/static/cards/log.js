import { h } from "../dom.js";
import { day, distance, figure, known, moment, percent, spaced, words } from "../format.js";
import { nameOf } from "../kinds.js";
import { button, card, foldedList, muted, tag } from "../parts.js";

export function logCard({ log, friction_changes: changes }, { actions }) {
  if (!actions && !log.length) return null;
  const rows = log.map((entry) =>
    row(entry, changes.find((each) => each.entry_id === entry.id), actions));
  return card(
    { title: "Maintenance log", aside: actions && button("Export CSV", actions.exportLog) },
    log.length ? foldedList(rows, 5) : muted("No entries yet."));
}

/** What an entry did to the stored wear. */
function effectOf({ kind, from_at: from, to_at: to }) {
  const span = `from ${moment(from)} to ${moment(to)}`;
  const wear = from ? `The wear since ${moment(from)}` : "All earlier wear";
  return {
    recompute: `${wear} was recalculated with the changed config.`,
    discard: `The travel and wear ${span} were removed.`,
    recording: from && `It covers the time ${span}.`,
  }[kind];
}

function row(entry, friction, actions) {
  const what = words(nameOf(entry.kind)) + (entry.block ? ` of block ${entry.block}` : "");
  const about = [
    moment(entry.at),
    `odometer ${distance(entry.odometer_km)}`,
    entry.meter_unit && `reads ${entry.meter_reading} ${entry.meter_unit}`,
    entry.installed && `installed ${day(entry.installed)}`,
    known(entry.distance_km) && `had run ${distance(entry.distance_km)}`,
    known(entry.life_used) && `${percent(entry.life_used)} of life used`,
    entry.lubricated_at && `lubricated ${moment(entry.lubricated_at)}`,
    known(entry.since_km) && `${distance(entry.since_km)} since lubrication`,
    friction && `friction ${figure(friction.before_n)} to ${figure(friction.after_n, "N")}`,
  ];
  const label = `Undo ${spaced(entry.kind)} of ${moment(entry.at)}`;
  return h("li", { key: entry.id, class: entry.undone_at && "undone" },
    h("div", {},
      h("p", {}, h("b", {}, what), entry.by && ` by ${entry.by}`),
      effectOf(entry) && h("p", {}, effectOf(entry)),
      muted(about.filter(Boolean).join(" · ")),
      entry.undone_at &&
        muted(`Undone ${entry.undone_by ? `by ${entry.undone_by} ` : ""}on ${moment(entry.undone_at)}`),
      entry.note && h("p", { class: "note" }, entry.note)),
    entry.undone_at
      ? tag("Undone")
      : actions && button("Undo", () => actions.confirmUndo(entry), { "aria-label": label }));
}
