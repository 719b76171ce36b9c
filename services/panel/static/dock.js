// The tabs under the diagram, and how much room they take.

import { $ } from "./dom.js";
import { change, isDispatcher, redraw, station, ui, view } from "./store.js";

export const TABS = ["working", "traffic", "log", "network", "latches", "lines"];
const NEXT_SIZE = { usual: "tall", tall: "shut", shut: "usual" };

export function openTab(tab) {
  if (document.body.dataset.dock === "shut") document.body.dataset.dock = "usual";
  change({ tab });
  redraw();
  $(`tab-${tab}`).focus();
}

export function showDock() {
  if (isDispatcher()) TABS.push("graph");
  if (station.modes.size) TABS.push("modes");
  TABS.forEach((tab, index) => {
    $(`tab-${tab}`).hidden = false;
    $(`tab-${tab}`).onclick = () => openTab(tab);
    $(`tab-${tab}`).onkeydown = ({ key }) => {
      const step = { ArrowRight: 1, ArrowLeft: -1 }[key];
      if (step) openTab(TABS.at((index + step) % TABS.length));
    };
  });
  $("dock-size").onclick = () => (document.body.dataset.dock = NEXT_SIZE[document.body.dataset.dock]);
  view(["tab"], () => {
    for (const tab of TABS) {
      $(`tab-${tab}`).ariaSelected = tab === ui.tab;
      $(`tab-${tab}`).tabIndex = tab === ui.tab ? 0 : -1;
      $(`page-${tab}`).hidden = tab !== ui.tab;
    }
  });
}
