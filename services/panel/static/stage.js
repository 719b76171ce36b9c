// The diagram of what the interlocking believes, and on request that of the physical world below it.

import { beliefBadges, drawBadges, worldBadges } from "./badges.js";
import { Diagram } from "./diagram.js";
import { $ } from "./dom.js";
import { drawNumbers } from "./numbers.js";
import { showOverview } from "./overview.js";
import { choose, exitsOffered, inspect, prompt, routeTo } from "./route-setting.js";
import { change, isDispatcher, isHeard, isHeld, live, station, ui, view } from "./store.js";
import { drawTrains, headOf } from "./trains.js";
import { Viewport } from "./viewport.js";

const FRESHNESS = ["fresh", "services"];

export const stage = { belief: null, viewport: null };

export const believed = (id) => {
  const seen = live.objects.get(id);
  return isHeard(station.centre) && seen?.link === "up" ? seen : undefined;
};
export const physical = (id) => (isHeard("world") ? live.devices.get(id) : undefined);
const trains = () => (isHeard("world") ? [...live.trains.values()] : []);

/** Brings an object or a route into sight, and into the inspector. */
export function goTo(name) {
  const id = station.routes.get(name)?.entry ?? name;
  if (stage.belief.groups.has(id)) stage.viewport.reveal(stage.belief.centreOf(id));
  const heading = [...stage.belief.root.querySelectorAll("[data-station]")].find((one) => one.dataset.station === id);
  if (heading) stage.viewport.reveal(footOf(heading.getBBox()));
  inspect(id);
}

const footOf = ({ x, y, width, height }) => ({ x: x + width / 2, y: y + height });

export const showCab = (train) => change({ train, subject: null, entry: null, via: null });

export function goToTrain(id) {
  showCab(id);
  const train = live.trains.get(id);
  if (train?.spans.length) stage.viewport.reveal(headOf(stage.belief, train));
}

export function showStage(drawing) {
  const belief = (stage.belief = new Diagram($("diagram"), drawing));
  const viewport = (stage.viewport = new Viewport(belief));
  for (const key of document.querySelectorAll(".legend svg")) key.dataset.colours = belief.root.dataset.colours;
  takeClicks(belief, choose);
  view(["objects", "routes", ...FRESHNESS], () => belief.paint(believed));
  if (isDispatcher()) view(["numbers", "passings", "scale", ...FRESHNESS], () => drawNumbers(belief));
  else view(["trains", "scale", "train", "subject", ...FRESHNESS], () => drawTrains(belief, trains()));
  view(["objects", "routes", "lines", "alarms", "scale", ...FRESHNESS], () =>
    drawBadges(belief, isHeard(station.centre) ? beliefBadges() : []),
  );
  view(["subject", "entry", "via", "shunt", "blamed", "routes", "pointed"], () => showMarks(belief));
  showOverview(belief, viewport);
  showWorld(drawing, viewport);
  for (const event of ["pointerover", "focusin"]) {
    belief.pane.addEventListener(event, ({ target }) => change({ pointed: belief.idAt(target) }));
  }
  $("zoom-in").onclick = () => viewport.zoom(1.4);
  $("zoom-out").onclick = () => viewport.zoom(1 / 1.4);
  $("zoom-fit").onclick = () => viewport.fit();
}

function takeClicks(diagram, act) {
  diagram.root.addEventListener("click", ({ target }) => {
    const { station: name, section } = target.closest("[data-station], [data-section]")?.dataset ?? {};
    if (name ?? section) return inspect(name ?? section);
    const train = target.closest("[data-train]")?.dataset.train;
    if (train === undefined) return act(diagram.idAt(target));
    showCab(train);
    prompt();
  });
  diagram.root.addEventListener("contextmenu", (event) => {
    if (!diagram.idAt(event.target)) return;
    event.preventDefault();
    inspect(diagram.idAt(event.target));
  });
}

function showMarks(diagram) {
  const held = [...live.routes.values()].filter(isHeld).flatMap((set) => set.held_by_objects);
  const drawnAs = (name) => (station.routes.has(name) ? [station.routes.get(name).entry] : [name]);
  diagram.mark("selected", [ui.entry, ui.via]);
  diagram.mark("inspected", [ui.subject]);
  diagram.mark("served", station.objects.get(ui.subject)?.at ?? []);
  diagram.mark("offered", exitsOffered());
  diagram.mark("at-fault", [...ui.blamed, ...held].flatMap(drawnAs));
  const previewed = new Set(routeTo(ui.pointed)?.tracks);
  for (const [track, rail] of diagram.rails) rail.classList.toggle("previewed", previewed.has(track));
}

function showWorld(drawing, viewport) {
  let world;
  $("show-world").onclick = () => change({ world: !ui.world });
  view(["world", "devices", "trains", "scale", ...FRESHNESS], () => {
    $("show-world").ariaPressed = ui.world;
    $("world").hidden = !ui.world;
    document.body.classList.toggle("with-world", ui.world);
    if (!ui.world) return;
    if (!world) {
      world = new Diagram($("world"), drawing, "data-device");
      viewport.add(world);
      takeClicks(world, inspect);
    }
    world.paint(physical);
    drawTrains(world, trains(), { bodies: true });
    drawBadges(world, worldBadges());
  });
}
