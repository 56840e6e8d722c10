import { change, figure, known } from "../format.js";
import { badge, card, facts, headline, muted } from "../parts.js";

const BADGES = { friction_rise: "Risen", friction_fall: "Fallen" };

export function frictionCard({ status: { friction, quality, alerts } }) {
  const title = "Friction";
  const why = quality.explanations.friction_unknown;
  if (!friction) return why && card({ title }, headline("Unknown", ""), muted(why));
  const viscous = friction.viscous_n_s_m;
  const word = alerts.map((alert) => BADGES[alert.rule]).find(Boolean);
  return card({ title, aside: word && badge({ level: "warning", word }) },
    headline(figure(friction.force_n, "N"), known(friction.rise)
      ? `${change(friction.rise)} from its reference of ${figure(friction.baseline_n, "N")}`
      : "learning its reference for these speeds"),
    facts(
      ["Coulomb", figure(friction.coulomb_n, "N")],
      ["Viscous", figure(viscous && Math.round(viscous) + 0, "N·s/m")],
      ["Moving mass", figure(friction.mass_kg, "kg")],
      known(friction.lubrication_change) &&
        ["Last lubrication", change(friction.lubrication_change), "in friction"]),
    muted(quality.explanations.friction_fall ?? quality.explanations.friction_doubtful ??
      "Calculated from the drive's thrust in the last few minutes of running."));
}
