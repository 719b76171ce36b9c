// Every actor, with its process and its link.

import { deviceButton, driverOf } from "./devices.js";
import { $, h, patch } from "./dom.js";
import { activeFaults, faultButtons } from "./faults.js";
import { linkTo } from "./names.js";
import { kindOf, labelOf, live, touch, ui, view } from "./store.js";
import { patchLongTable } from "./table.js";
import { byName, matches, phrase, words } from "./text.js";

const milliseconds = (value) => (value === null || value === undefined ? "–" : `${value} ms`);
const transportOf = (actor) => ("transport" in actor ? (actor.transport ?? "–") : "zmq");
const rejected = (actor) => Object.entries(actor.rejected ?? {}).map(([reason, count]) => `${count} ${words(reason)}`);
const isTroubled = ([id, actor]) => actor.link !== "up" || activeFaults(id).length > 0;

export const linkSummary = (actor) =>
  phrase(
    actor.link,
    actor.round_trip_ms && milliseconds(actor.round_trip_ms),
    actor.pid && `process ${actor.pid}`,
    rejected(actor).length && `rejected: ${rejected(actor).join(", ")}`,
  );

const COLUMNS = {
  Actor: (actor, id) => linkTo(id),
  Kind: (actor, id) => kindOf(id),
  Link: (actor) => h("span", { class: actor.link }, actor.link === "up" ? "● up" : "✕ down"),
  Host: (actor) => actor.host ?? "–",
  Process: (actor) => actor.pid ?? "–",
  Transport: transportOf,
  Driver: (actor, id) => h("span", { class: "url", title: driverOf(actor, id) }, driverOf(actor, id)),
  "Round trip": (actor) => milliseconds(actor.round_trip_ms),
  Lease: (actor) => milliseconds(actor.lease_ms),
  Lost: (actor) => actor.link_losses ?? "–",
  Rejected: (actor) => rejected(actor).join(", ") || 0,
  Faults: (actor, id) => activeFaults(id).map(words).join(", "),
  "": (actor, id) => [faultButtons(id, ["cut", "kill", "none"]), deviceButton(id)],
};

export function showNetwork() {
  $("network").onscroll = $("network-search").oninput = $("network-trouble").oninput = () => touch("network");
  view(["objects", "services", "devices", "tab", "subject", "network"], () => {
    if (ui.tab !== "network") return;
    const actors = [
      ...live.services,
      ...[...live.objects].sort(([one], [other]) => byName(labelOf(one), labelOf(other))),
    ];
    const found = ([id, actor]) =>
      matches(
        $("network-search").value,
        id,
        labelOf(id),
        kindOf(id),
        actor.host,
        transportOf(actor),
        driverOf(actor, id),
      );
    const rows = actors.filter((row) => found(row) && (!$("network-trouble").checked || isTroubled(row)));
    const up = actors.filter(([, actor]) => actor.link === "up").length;
    patch($("network-count"), `${up} of ${actors.length} up`);
    const classOf = (actor, id) => (id === ui.subject ? "chosen" : null);
    patchLongTable($("network"), COLUMNS, rows, "No actor matches.", classOf, { oneLine: true });
  });
}
