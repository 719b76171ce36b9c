// The bar at the top, and the warning that covers the panel when what it shows cannot be trusted.

import { $, setText } from "./dom.js";
import { setShunt } from "./route-setting.js";
import { isDispatcher, isHeard, labelOf, live, may, station, ui, view } from "./store.js";

function whyStale() {
  if (!ui.fresh) return "STALE: nothing is heard from the station";
  return isHeard(station.centre) ? null : `STALE: the ${isDispatcher() ? "dispatcher" : "interlocking"} is not answering`;
}

export function showHeader() {
  $("name").textContent = station.part ? labelOf(station.part) : station.name;
  $("kinds").hidden = !may("operator");
  $("train").onclick = () => setShunt(false);
  $("shunt").onclick = () => setShunt(true);
  $("show-help").onclick = () => $("help").showModal();
  view(["shunt"], () => {
    $("train").ariaPressed = !ui.shunt;
    $("shunt").ariaPressed = ui.shunt;
  });
  view(["fresh", "services", "summary"], () => {
    const why = whyStale();
    const { ready, sealed_actions = 0 } = live.summary.get("interlocking") ?? {};
    document.body.classList.toggle("stale", Boolean(why));
    document.body.classList.toggle("world-stale", !isHeard("world"));
    setText($("stale"), why ?? "");
    setText($("pulse"), why ? "✕ Stale" : ready ? "● Live" : "◐ Starting");
    setText($("seal-count"), `Sealed actions: ${sealed_actions}`);
  });
}
