import { levelOfShare } from "../condition.js";
import { h, svg } from "../dom.js";
import { blockUsedWords, ratedWords } from "../doubt.js";
import { figure, known, rounded } from "../format.js";
import { card, icon, muted, table } from "../parts.js";

const BLOCK = { width: 124, height: 66 };
const PITCH = { x: 190, y: 108 };
const MARGIN = { x: 140, y: 58 };

export function blocksCard({ status, guide }) {
  const ratings = `C ${figure(guide.c_kn, "kN")} · C₀ ${figure(guide.c0_kn, "kN")}`;
  const rows = Object.entries(status.blocks).map(([name, block]) => [
    name === status.life.limiting_block ? `${name} ◆` : name,
    blockUsedWords(status.life, block.used),
    rounded(block.mean_load_n, "N"),
    rounded(block.peak_load_n, "N"),
    safety(block.static_safety, guide.min_static_safety),
    ratedWords(status.life, block.rated_km, true),
  ]);
  return card({ title: "Blocks", wide: true, aside: muted(ratings) },
    h("div", { class: "halves" },
      drawing(status, guide),
      h("div", {},
        table(["Block", "Life used", "Mean load", "Peak load", "Static safety", "Rated life"], rows),
        muted(status.life.limiting_block && "◆ limits the life of the axis. ",
          !status.life.is_rough && "The lives are best estimates. ",
          `Static safety should stay above ${figure(guide.min_static_safety)}.`))));
}

const safety = (value, least) =>
  known(value) && value < least ? [icon("critical"), ` ${figure(value)} (low)`] : figure(value);

/** Seen from above, in the order of the real layout but not to scale. */
function drawing(status, guide) {
  const along = [...new Set(guide.blocks.map((place) => place.x_mm))].sort((a, b) => a - b);
  const across = [...new Set(guide.blocks.map((place) => place.y_mm))].sort((a, b) => b - a);
  const span = { x: (along.length - 1) * PITCH.x, y: (across.length - 1) * PITCH.y };
  const width = Math.max(span.x, PITCH.x) + 2 * MARGIN.x;
  const height = span.y + 2 * MARGIN.y + 22;
  const left = (width - span.x) / 2;
  const y = (mm) => MARGIN.y + across.indexOf(mm) * PITCH.y;
  const frame = { viewBox: `0 0 ${width} ${height}`, role: "img" };
  return svg("svg", { class: "drawing", "aria-label": "Life used by each block", ...frame },
    svg("rect", {
      class: "carriage", x: left - 80, y: 8, width: span.x + 160, height: span.y + 100, rx: 12,
    }),
    across.map((mm) => rail(y(mm), width)),
    guide.blocks.map(({ name, x_mm, y_mm }) =>
      svg("g", { transform: `translate(${left + along.indexOf(x_mm) * PITCH.x} ${y(y_mm)})` },
        block(name, status, guide))),
    svg("text", { class: "caption", x: width / 2, y: height - 6 }, "travel, + x →"));
}

const rail = (y, width) => [
  svg("rect", { class: "rail", x: 0, y: y - 10, width, height: 20, rx: 3 }),
  svg("line", { class: "bolts", x1: 16, x2: width, y1: y, y2: y }),
];

function block(name, status, guide) {
  const used = status.blocks[name]?.used;
  const level = levelOfShare(used, guide.life_warning);
  const box = { x: -BLOCK.width / 2, y: -BLOCK.height / 2, ...BLOCK, rx: 8 };
  const depth = 0.1 + 0.5 * Math.min(used ?? 0, 1);
  return svg("g", { class: `block ${level}` },
    svg("rect", { class: "body", ...box }),
    svg("rect", { class: "wear", ...box, "fill-opacity": depth }),
    svg("text", { y: -10 }, name === status.life.limiting_block ? `${name} ◆` : name),
    svg("text", { class: "used", y: 19 }, blockUsedWords(status.life, used)));
}
