// One copy of the track diagram, and the painting of a state onto it.

import { set, setText, svg } from "./dom.js";
import { describe, litLamps, lookOf, trainSignal } from "./looks.js";
import { labelOf, live, station } from "./store.js";
import { words } from "./text.js";

export class Diagram {
  /** `idAttribute` lets a second copy leave `data-object` to the first. */
  constructor(pane, drawing, idAttribute = "data-object") {
    this.pane = pane;
    this.root = new DOMParser().parseFromString(drawing, "image/svg+xml").documentElement;
    this.root.querySelector(":scope > title").remove();
    this.groups = new Map();
    for (const group of this.root.querySelectorAll("[data-object]")) {
      const id = group.dataset.object;
      group.removeAttribute("data-object");
      group.setAttribute(idAttribute, id);
      this.groups.set(id, group);
    }
    this.idAttribute = idAttribute;
    this.rails = new Map([...this.root.querySelectorAll(".rail")].map((rail) => [Number(rail.dataset.track), rail]));
    this.trains = this.root.querySelector(".trains");
    this.badges = this.root.appendChild(svg("g", { class: "badges" }));
    pane.append(this.root);
  }

  idAt(element) {
    return element.closest?.(`[${this.idAttribute}]`)?.getAttribute(this.idAttribute) ?? null;
  }

  /** In the drawing's units. The schematic centres each group's frame on the object itself. */
  centreOf(id) {
    const { x, y, width, height } = this.groups.get(id).querySelector(".frame");
    return { x: x.baseVal.value + width.baseVal.value / 2, y: y.baseVal.value + height.baseVal.value / 2 };
  }

  /** `seenOf` gives an object's row, or undefined if nothing is known of it. */
  paint(seenOf) {
    for (const [id, group] of this.groups) {
      const seen = seenOf(id);
      const { kind } = group.dataset;
      const [look, item] = [lookOf(kind), station.objects.get(id)];
      for (const [name, value] of Object.entries(look.data(seen, item))) set(group, `data-${name}`, value);
      paintLamps(group, seen, item?.aspects);
      for (const plate of group.querySelectorAll(".state")) setText(plate, words(knownState(seen) ?? "?"));
      paintReadouts(group, seen);
      paintRails(id, group, seen);
      const text = [`${look.name} ${labelOf(id)}`, describe(kind, seen, item)].filter(Boolean).join(": ");
      setText(group.querySelector("title"), text);
    }
  }

  mark(className, ids) {
    const marked = new Set(ids);
    for (const [id, group] of this.groups) group.classList.toggle(className, marked.has(id));
  }
}

const knownState = (seen) => (seen?.state === "unknown" ? null : seen?.state);

/** What one of an object's heads shows, as if it were a signal by itself. */
function shownBy(head, kind, seen) {
  const { direction } = head.dataset;
  if (!seen || !direction) return seen;
  if (kind !== "crossing") return direction === (seen.direction ?? seen.facing) ? seen : undefined;
  const lamp = trainSignal(seen, direction);
  return { lamps: [lamp], proceed: lamp === "white" };
}

function paintLamps(group, seen, aspects) {
  for (const head of group.querySelectorAll(".head")) {
    const shown = shownBy(head, group.dataset.kind, seen);
    const lit = litLamps(shown, aspects);
    set(head, "data-proceed", shown?.proceed || null);
    for (const lamp of head.querySelectorAll(".lamp")) {
      const name = lamp.dataset.lamp;
      set(lamp, "data-lit", lit.get(name) ?? "out");
      set(lamp, "data-broken", shown?.broken?.some((filament) => filament.startsWith(`${name} `)) || null);
    }
  }
}

function paintReadouts(group, seen) {
  for (const readout of group.querySelectorAll(".readout")) {
    const value = seen?.[readout.dataset.shows]?.toString();
    set(readout, "data-value", value);
    setText(readout.querySelector("text"), value ?? "");
  }
}

/** In a locked section with points, only the road that the route takes is lit. */
function paintRails(id, group, seen) {
  const rails = [...group.querySelectorAll(".rail")];
  const isLit = ["locked", "releasing"].includes(group.dataset.state);
  const holders = isLit ? (seen.locked_by ?? []).map((holder) => station.routes.get(holder)) : [];
  const taken = new Set(holders.every(Boolean) ? holders.flatMap((route) => tracksHeld(route, id)) : []);
  const isTaken = (rail) => taken.has(Number(rail.dataset.track));
  const known = rails.some(isTaken);
  for (const rail of rails) set(rail, "data-state", known && !isTaken(rail) ? "free" : null);
}

const tracksHeld = (route, section) =>
  live.routes.get(route.id)?.sections.includes(section) ? route.tracks : route.overlap_tracks;
