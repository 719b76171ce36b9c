// The dispatcher's train numbers. They follow the track circuits, and not the simulated world.

import { command } from "./commands.js";
import { h, patch, svg } from "./dom.js";
import { isHeard, live, may, station, ui } from "./store.js";

const LETTER = 7.3;

/** Each train's number, with the section that it came into last. */
function heads() {
  const found = new Map([...live.numbers].map(([section, number]) => [number, { section, time: -Infinity }]));
  for (const row of live.passings.values()) {
    if (live.numbers.get(row.section) === row.train && row.time > found.get(row.train).time) found.set(row.train, row);
  }
  return [...found];
}

function tag(diagram, number, section) {
  const { x, y } = diagram.centreOf(section);
  const width = number.length * LETTER + 10;
  const transform = `translate(${x} ${y}) scale(${Math.max(1, 0.95 / ui.scale)})`;
  return svg(
    "g",
    { key: number, class: "train", "data-section": section, transform },
    svg("path", { d: `M${-width / 2} -7h${width}v14h${-width}Z` }),
    svg("text", {}, number),
  );
}

export function drawNumbers(diagram) {
  const tags = isHeard(station.centre) && heads().map(([number, { section }]) => tag(diagram, number, section));
  patch(diagram.trains, tags);
}

export function numberForm(section) {
  if (!live.numbers.has(section) || !may("operator")) return null;
  const onsubmit = (event) => {
    event.preventDefault();
    const number = new FormData(event.target).get("number").trim();
    command({ do: "describe", section, number }, `The train is now ${number}.`);
  };
  const field = { name: "number", required: true, maxlength: 16, autocomplete: "off", placeholder: "New number" };
  return h(
    "form",
    { key: "number", class: "number", onsubmit },
    h("input", { ...field, "aria-label": "Train number" }),
    h("button", {}, "Describe"),
  );
}
