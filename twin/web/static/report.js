// The exported report: a summary, then the axis views of the data that the file carries.

import { axisView } from "./axis.js";
import { h, render } from "./dom.js";
import { useZone } from "./format.js";
import { summaryCard } from "./summary.js";

const views = JSON.parse(document.getElementById("views").textContent);
useZone(views[0].timezone);
render(document.querySelector("main"),
  h("p", { class: "muted" }, "Guideway twin · report of ", h("b", {}, document.title)),
  views.map(summaryCard),
  views.map((view) => axisView(view, { nowMs: Date.parse(view.status.updated_at) })));
