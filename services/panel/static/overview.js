// A small map of the whole station, shown while part of it is out of sight. A click goes there.

import { $, patch, svg } from "./dom.js";
import { ui, view } from "./store.js";

export function showOverview(diagram, viewport) {
  const { x, y, width, height } = viewport.whole;
  const [rails, frame] = [svg("g"), svg("g")];
  const map = svg("svg", { viewBox: `${x} ${y} ${width} ${height}`, preserveAspectRatio: "none" }, rails, frame);
  $("overview").append(map);
  map.onpointerdown = map.onpointermove = (event) => {
    if (event.buttons !== 1) return;
    const place = new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
    viewport.pan((place.x - viewport.centre.x) * ui.scale, (place.y - viewport.centre.y) * ui.scale);
  };
  const copies = [...diagram.rails.values()].map((rail) => [rail, svg("path", { d: rail.getAttribute("d") })]);
  rails.append(...copies.map(([, copy]) => copy));
  view(["box"], () => {
    $("overview").hidden = ui.box.width > width * 0.9 && ui.box.height > height * 0.9;
    patch(frame, svg("rect", ui.box));
  });
  view(["objects", "routes", "services", "fresh"], () => {
    for (const [rail, copy] of copies) copy.setAttribute("class", rail.closest("[data-state]")?.dataset.state ?? "");
  });
}
