// The keyboard on the diagram. Arrows go from object to object, and Tab goes round the offered exits.

import { set } from "./dom.js";
import { choose, exitsOffered } from "./route-setting.js";
import { stage } from "./stage.js";
import { routesFrom, ui } from "./store.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const PAN_PX = 80;

let current;

/** The whole diagram is one stop for Tab. */
function makeCurrent(id) {
  const { groups } = stage.belief;
  if (current !== undefined) set(groups.get(current), "tabindex", -1);
  set(groups.get((current = id)), "tabindex", 0);
}

export function focusOn(id = current) {
  stage.belief.groups.get(id).focus({ preventScroll: true });
}

function moveTo(id) {
  stage.viewport.reveal(stage.belief.centreOf(id));
  focusOn(id);
}

/** The nearest object that way, where straying to the side costs more than going on. */
function neighbour(id, [right, down]) {
  const from = stage.belief.centreOf(id);
  const cost = (other) => {
    const to = stage.belief.centreOf(other);
    const [x, y] = [to.x - from.x, to.y - from.y];
    const ahead = x * right + y * down;
    return ahead > 0 ? ahead + 2 * Math.abs(x * down + y * right) : Infinity;
  };
  return [...stage.belief.groups.keys()].reduce((best, other) => (cost(other) < cost(best) ? other : best), id);
}

function nextExit(id, step) {
  const exits = exitsOffered().sort((a, b) => stage.belief.centreOf(a).y - stage.belief.centreOf(b).y);
  return exits.at(exits.includes(id) ? (exits.indexOf(id) + step) % exits.length : Math.min(step, 0));
}

export function followKeys() {
  const { belief, viewport } = stage;
  for (const group of belief.groups.values()) {
    set(group, "tabindex", -1);
    set(group, "role", "button");
  }
  const ids = [...belief.groups.keys()].sort((a, b) => belief.centreOf(a).x - belief.centreOf(b).x);
  const entries = ids.filter((id) => routesFrom(id).length);
  makeCurrent(entries.find((id) => viewport.shows(belief.centreOf(id))) ?? entries[0] ?? ids[0]);
  belief.pane.addEventListener("focusin", ({ target }) => belief.idAt(target) && makeCurrent(belief.idAt(target)));
  belief.pane.addEventListener("keydown", (event) => {
    const [id, arrow] = [belief.idAt(event.target), ARROWS[event.key]];
    if (id === null || event.altKey || event.ctrlKey || event.metaKey) return;
    if (arrow && event.shiftKey) viewport.pan(arrow[0] * PAN_PX, arrow[1] * PAN_PX);
    else if (arrow) moveTo(neighbour(id, arrow));
    else if (event.key === "Tab" && ui.entry !== null && exitsOffered().length)
      moveTo(nextExit(id, event.shiftKey ? -1 : 1));
    else if ((event.key === "Enter" || event.key === " ") && !event.repeat) choose(id);
    else return;
    event.preventDefault();
  });
}
