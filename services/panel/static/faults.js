// A maintainer's ways to break an actor's link, its process or its simulated device.

import { command } from "./commands.js";
import { button, h } from "./dom.js";
import { labelOf, live, may, station } from "./store.js";
import { capital, words } from "./text.js";

const WAYS = { both: "both ways", up: "to interlocking", down: "to object" };

const hasLinks = (id) => id.split("/").at(-1) === "interlocking" || station.stations.has(id);

function faultsOf(id) {
  const link = Object.keys(station.link_faults);
  if (station.lines.get(id)?.meets) return { Link: link };
  const process = station.process_faults;
  const all = station.objects.get(id)?.faults ?? (hasLinks(id) ? [...link, ...process] : process);
  const among = (names) => all.filter((name) => names.includes(name));
  const device = all.filter((name) => !link.includes(name) && !process.includes(name));
  return { Device: device, Link: among(link), Process: among(process) };
}

export const activeFaults = (id) => [...(live.objects.get(id)?.faults ?? []), ...(live.devices.get(id)?.faults ?? [])];

function inject(target, fault, details = {}) {
  const done = fault === "none" ? `${labelOf(target)} mended.` : `Fault on ${labelOf(target)}: ${words(fault)}.`;
  return command({ target, fault, ...details }, done, "faults");
}

export function faultButtons(id, names) {
  const offered = [...Object.values(faultsOf(id)).flat(), "none"];
  return names
    .filter((name) => may("maintainer") && offered.includes(name))
    .map((name) => {
      const label = name === "none" ? "Mend" : capital(words(name));
      return button(label, () => inject(id, name), { "aria-label": `${label}: ${labelOf(id)}` });
    });
}

export function faultForm(id) {
  const groups = Object.entries(faultsOf(id)).filter(([, names]) => names.length);
  const option = (value, text = words(value)) => h("option", { value }, text);
  const number = (name, placeholder, title) =>
    h("input", { name, type: "number", min: 0.001, step: "any", placeholder, title, "aria-label": title });
  const onsubmit = (event) => {
    event.preventDefault();
    const { fault, way, amount, gap_mm, for_s } = Object.fromEntries(new FormData(event.target));
    const ofLink = Object.hasOwn(station.link_faults, fault) ? { way, amount: Number(amount) || undefined } : {};
    const ofBlades = fault === "blade_gap" ? { amount: Number(gap_mm) || undefined } : {};
    inject(id, fault, { ...ofLink, ...ofBlades, for_s: Number(for_s) || undefined });
  };
  return h(
    "form",
    { class: "fault", onsubmit },
    h(
      "select",
      { name: "fault", "aria-label": "Fault" },
      groups.map(([label, names]) =>
        h(
          "optgroup",
          { label },
          names.map((name) => option(name)),
        ),
      ),
    ),
    h(
      "span",
      { class: "of-link" },
      h(
        "select",
        { name: "way", "aria-label": "Which way" },
        Object.entries(WAYS).map(([way, text]) => option(way, text)),
      ),
      number("amount", "amount", "The share of frames hit, or the delay in seconds"),
    ),
    number("gap_mm", "mm", "The gap in millimetres"),
    number("for_s", "for s", "For how many seconds"),
    h("button", {}, "Inject"),
  );
}
