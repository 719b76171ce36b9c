// Finds an object, a train or a route by name. Choosing an object is the same as clicking it.

import { $, h, patch, set } from "./dom.js";
import { focusOn } from "./focus.js";
import { lookOf } from "./looks.js";
import { choose, exitsOffered } from "./route-setting.js";
import { goTo, goToTrain, stage } from "./stage.js";
import { labelOf, live, station } from "./store.js";
import { byName } from "./text.js";

const MOST = 10;

function pick(id) {
  stage.viewport.reveal(stage.belief.centreOf(id));
  choose(id);
  focusOn(id);
}

function* everything() {
  for (const [id, { label, kind }] of station.places) yield { id, label, kind: lookOf(kind).name, go: pick };
  for (const id of live.trains.keys()) yield { id, label: id, kind: "Train", go: goToTrain };
  for (const id of live.services.keys()) yield { id, label: id, kind: "Service", go: goTo };
  for (const id of station.routes.keys()) yield { id, label: labelOf(id), kind: "Route", go: goTo, late: true };
}

/** A whole name beats the start of one, which beats a part. Among equals, an offered exit comes first. */
function find(typed) {
  const query = typed.trim().toLowerCase();
  const exits = exitsOffered();
  const closeness = (name) => (name === query ? 0 : name.startsWith(query) ? 2 : name.includes(query) ? 4 : Infinity);
  const rank = ({ id, label, late }) =>
    Math.min(closeness(id.toLowerCase()) + (id === label ? 0 : 0.6), closeness(label.toLowerCase())) +
    (late ? 1.5 : 0) -
    (exits.includes(id) ? 0.5 : 0);
  const ranked = [...everything()]
    .map((item) => ({ ...item, rank: rank(item) }))
    .filter((item) => item.rank < Infinity);
  return query ? ranked.sort((a, b) => a.rank - b.rank || byName(a.label, b.label)).slice(0, MOST) : [];
}

export function showSearch() {
  const [input, list] = [$("search"), $("found")];
  let found = [];
  let current = 0;

  function draw() {
    const option = (item, index) =>
      h(
        "li",
        { id: `found-${index}`, role: "option", "aria-selected": String(index === current), onclick: () => take(item) },
        h("span", {}, item.label),
        h("small", {}, item.label === item.id ? item.kind : `${item.kind} ${item.id}`),
      );
    patch(list, found.length ? found.map(option) : h("li", { class: "empty" }, "Nothing has that name."));
    list.hidden = !input.value.trim();
    input.ariaExpanded = !list.hidden;
    set(input, "aria-activedescendant", found.length ? `found-${current}` : null);
  }

  function take(item) {
    input.blur();
    item.go(item.id);
  }

  function search() {
    [found, current] = [find(input.value), 0];
    draw();
  }

  input.oninput = search;
  input.onblur = () => {
    input.value = "";
    search();
  };
  list.onmousedown = (event) => event.preventDefault(); // Or the list would close before the click.
  input.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Enter" && found.length) take(found[current]);
    else if (step && found.length) current = (current + step + found.length) % found.length;
    else return;
    event.preventDefault();
    event.stopPropagation();
    draw();
  };
}
