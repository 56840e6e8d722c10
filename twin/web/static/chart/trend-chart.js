// <trend-chart>: one curve over time, with maintenance marks and a limit.
// The element follows its size and its data, and reads out the point under the cursor.
// A mouse, a finger or the arrow keys move the cursor.

import { h, render, svg } from "../dom.js";
import { figure, keptUnder } from "../format.js";
import { drawCursor, drawPlot } from "./drawing.js";
import { layoutOf } from "./layout.js";

/** How many points each key moves the cursor by. */
const KEY_STEPS = {
  ArrowLeft: -1, ArrowRight: 1, PageUp: -20, PageDown: 20, Home: -Infinity, End: Infinity,
};

class TrendChart extends HTMLElement {
  #model;
  #layout;
  /** A time, not an index, so that the cursor keeps its place when new data comes. */
  #cursorS = null;
  #plot = svg("g", {});
  #cursor = svg("g", { class: "cursor" });
  #drawing = svg("svg", { "aria-hidden": true }, this.#plot, this.#cursor);
  #readout = h("p", { class: "readout", "aria-live": "polite", "aria-atomic": true });
  #resizes = new ResizeObserver(() => this.#draw());

  constructor() {
    super();
    const hide = () => this.#moveCursor(null);
    this.onpointerdown = this.onpointermove = (event) => this.#followPointer(event);
    // A finger covers the chart, so its readout stays after it lifts.
    this.onpointerleave = (event) => { if (event.pointerType !== "touch") hide(); };
    this.onpointercancel = this.onblur = hide;
    this.onkeydown = (event) => this.#followKey(event);
  }

  get model() {
    return this.#model;
  }

  /** {points: [{timeS, value or null}], unit, limit, marks: [{timeS, letter}]} */
  set model(model) {
    const changed = this.#layout && JSON.stringify(model) !== JSON.stringify(this.#model);
    this.#model = model;
    if (changed) this.#draw();
  }

  connectedCallback() {
    this.replaceChildren(this.#drawing, this.#readout);
    this.#resizes.observe(this);
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
  }

  #draw() {
    if (!this.clientWidth) return;
    this.#layout = layoutOf(this.#model, this.clientWidth);
    this.#drawing.setAttribute("viewBox", `0 0 ${this.#layout.width} ${this.#layout.height}`);
    render(this.#plot, drawPlot(this.#model, this.#layout));
    this.#moveCursor(this.#cursorS);
  }

  #followPointer({ clientX }) {
    if (!this.#layout) return;
    this.#moveCursor(this.#layout.timeAt(clientX - this.getBoundingClientRect().left));
  }

  #followKey(event) {
    if (event.key === "Escape") this.#moveCursor(null);
    const step = KEY_STEPS[event.key];
    if (!step || !this.#layout || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    // Points may share a time, and a step must not stick on them.
    const times = [...new Set(this.#model.points.map(({ timeS }) => timeS))];
    const from = this.#cursorS === null ? times.length : times.indexOf(this.#pointAtCursor().timeS);
    this.#moveCursor(times[Math.max(0, Math.min(from + step, times.length - 1))]);
  }

  #moveCursor(timeS) {
    this.#cursorS = timeS;
    const point = timeS !== null && this.#pointAtCursor();
    render(this.#cursor, point && drawCursor(point, this.#layout));
    render(this.#readout, point && [
      h("span", {}, `${this.#layout.writeTime(point.timeS)} · `),
      h("b", {}, figure(keptUnder(point.value, this.#model.limit), this.#model.unit)),
    ]);
  }

  #pointAtCursor() {
    const awayS = ({ timeS }) => Math.abs(timeS - this.#cursorS);
    return this.#model.points.reduce((best, point) => (awayS(point) <= awayS(best) ? point : best));
  }
}

customElements.define("trend-chart", TrendChart);
