// The forms for what takes more than one press. They stand outside the part that is redrawn.

import { explain } from "./api.js";
import { h } from "./dom.js";
import { moment, spaced, zoneName } from "./format.js";
import { nameOf } from "./kinds.js";
import { button, muted } from "./parts.js";
import { recall, remember } from "./remembered.js";

const dialog = document.getElementById("dialog");

const field = (label, control, hint) => h("label", {}, label, control, hint && h("small", {}, hint));
const time = (name) => h("input", { name, type: "datetime-local" });
const number = (name, more) => h("input", { name, type: "number", min: 0, step: "any", ...more });
const when = () => field("When", time("at"), `In ${zoneName()} time. Leave it empty for now.`);
const person = (label, hint) => field(label,
  h("input", { name: "by", maxlength: 100, required: "", pattern: ".*\\S.*", value: recall("name") }), hint);
const signature = () => [
  person("Done by"),
  field("Note", h("textarea", { name: "note", rows: 2 })),
];

const FORMS = {
  lubrication: () => ["The lubrication interval starts again from this time.", when()],
  replacement: ({ guide }) => [
    "The life of what was replaced starts again from zero.",
    field("What was replaced", h("select", { name: "block" },
      h("option", { value: "" }, "The whole guide"),
      guide.blocks.map(({ name }) => h("option", { value: name }, `Block ${name}`)))),
    when(),
  ],
  screw_replacement: () => ["The life of the ball screw starts again from zero.", when()],
  screw_lubrication: () => ["The interval of the ball screw starts again from this time.", when()],
  meter: ({ log }) => [
    "Between two readings, the machine's own counter replaces the estimate. After them, it sets the rate.",
    h("div", { class: "pair" },
      field("It reads", number("reading", { required: "" })),
      field("It counts", h("select", { name: "unit", chosen: log.find((entry) => entry.meter_unit)?.meter_unit ?? "cycles" },
        ["cycles", "hours", "km"].map((unit) => h("option", { value: unit }, unit))))),
    when(),
  ],
  baseline: () => [
    "For a guide that was in use before the twin began to monitor it. Fill in what you know.",
    h("div", { class: "pair" },
      field("Distance run, km", number("distance_km")),
      field("Or installed on", h("input", { name: "installed", type: "date" })),
      field("Life used, %", number("life_used")),
      field("Last lubricated", time("lubricated_at")),
      field("Distance since then, km", number("since_km"))),
    field("Date of these figures", time("at"), "Leave it empty for the current time."),
  ],
  correction: () => ["The guide on the machine is the same; only the config was wrong."],
};

/** A time is sent as it is typed: the service reads it in the plant's time zone. */
const READERS = {
  by: (text) => text.trim(),
  distance_km: Number,
  since_km: Number,
  reading: Number,
  life_used: (text) => Number(text) / 100,
};

export function askForWork(kind, view, submit) {
  const [purpose, ...fields] = FORMS[kind](view);
  ask(`Log a ${nameOf(kind)} of ${view.name}`, `Log ${nameOf(kind)}`, submit, [
    muted(purpose),
    fields,
    signature(),
  ]);
}

/** A new part wipes a life that has been counted for years, so it takes a second press. */
export function askForNewPart(name, task, submit) {
  const part = task === "replacement" ? "whole guide" : "ball screw";
  ask(`Log a ${nameOf(task)} of ${name}`, `Log ${nameOf(task)}`, submit, [
    muted(`The life of the ${part} starts again from zero.`),
    when(),
    signature(),
  ]);
}

/** `machines` are {name, label, axes: [{name, label}]}. It submits the ticked axes. */
export function askForMachine(machines, chosen, submit) {
  const list = h("fieldset", {});
  const show = (name) => list.replaceChildren(
    h("legend", {}, "This logs a lubrication of the blocks of"),
    ...machines.find((each) => each.name === name).axes.map((axis) =>
      h("label", { class: "tick" }, h("input", { type: "checkbox", value: axis.name, checked: "" }), axis.label)));
  const first = machines.find((each) => each.name === chosen) ?? machines[0];
  const ticked = () => [...list.querySelectorAll(":checked")].map((box) => ({ name: box.value, label: box.parentNode.textContent }));
  show(first.name);
  ask("Log a whole machine as greased", "Log lubrication", (values) => submit(ticked(), values), [
    field("Machine", h("select", { chosen: first.name, oninput: (event) => show(event.target.value) },
      machines.map(({ name, label }) => h("option", { value: name }, label)))),
    list,
    muted("Axes with oil or a central pump, and ball screws, are not logged."),
    signature(),
  ]);
}

export function askForRecompute(view, submit) {
  ask(`Recompute the wear of ${view.name}`, "Recompute", submit, [
    muted("The twin recalculates the wear from its load record and the current config. ",
      "You can undo this in the maintenance log."),
    field("The machine changed at", time("since"),
      "Wear before this time stays as it is. Leave it empty if the config was wrong all along."),
    signature(),
  ]);
}

export const askForName = (title, verb, submit) =>
  ask(title, verb, submit, person("Done by", "Your name goes into the log. This browser will remember it."));

export const askForUndo = (entry, submit) =>
  ask(`Undo this ${spaced(entry.kind)}?`, "Undo entry", submit, [
    muted(`The entry of ${moment(entry.at)} stays in the log, but no longer counts.`),
    person("Undone by"),
  ]);

/** Work logged for a colleague does not change whose browser this is. */
function rememberFirstName(name) {
  if (recall("name")) return;
  remember("name", name);
  document.getElementById("name").value = name;
}

/** It closes once `submit(values)` has succeeded; else it says why, and keeps what was typed. */
function ask(title, verb, submit, content) {
  const refusal = h("p", { class: "refusal", role: "alert" });
  const form = h("form", {},
    h("h2", { id: "dialog-title" }, title),
    content,
    refusal,
    h("div", { class: "buttons" },
      h("button", { class: "primary" }, verb),
      button("Cancel", () => dialog.close())));
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (form.inert) return;
    const focused = document.activeElement;
    const values = [...new FormData(form)]
      .filter(([, text]) => text !== "")
      .map(([name, text]) => [name, (READERS[name] ?? String)(text)]);
    rememberFirstName(form.elements.by.value.trim());
    form.inert = true;
    try {
      await submit(Object.fromEntries(values));
      dialog.close();
    } catch (error) {
      refusal.textContent = explain(error);
      form.inert = false;
      focused.focus();
    }
  };
  dialog.replaceChildren(form);
  dialog.showModal();
}
