// The rows of `actions.js` for S1 to S12.

import { stands, withLifting } from "./precautions.js";
import { live, routesFrom, station } from "./store.js";

const entryOf = (route) => station.routes.get(route).entry;
const hasCallOn = (route) => station.objects.get(entryOf(route)).call_on && station.routes.get(route).kind === "train";
const isCalledOn = (route) => live.objects.get(entryOf(route))?.call_on_for === route;

const throatsOf = (points) => Object.keys(station.throats).filter((name) => station.throats[name].includes(points));
const cutOutIn = (throat) => station.throats[throat].map((points) => stands(live.objects.get(points), "cut_out"));

const callOn = { label: "Call-on", sealed: true, body: (route) => ({ do: "call_on", route }) };

export const STATION_WORK = [
  {
    each: (id) => [...new Set(routesFrom(id).map((route) => route.kind))],
    label: (kind) => (kind === "train" ? "Ask for signal" : "Ask for shunt"),
    on: ["signal"],
    when: (id, seen) => !seen.proceed,
    body: (signal, kind) => ({ do: "clear_signal", signal, kind }),
  },
  { ...callOn, on: ["idle route"], when: hasCallOn },
  {
    ...callOn,
    on: ["route"],
    when: (id, set) => hasCallOn(id) && !isCalledOn(id) && set.state === "locked" && set.signal !== "clear",
  },
  {
    label: "Hold call-on",
    on: ["route"],
    held: true,
    when: isCalledOn,
    body: (route) => ({ object: entryOf(route), button: "call_on" }),
  },
  ...withLifting("cut_out", { label: "Cut out", on: ["points"], body: (points) => ({ do: "cut_out", points }) }),
  {
    each: (id) => throatsOf(id).filter((throat) => cutOutIn(throat).includes(false)),
    label: (throat) => `Cut out throat ${throat}`,
    on: ["points"],
    body: (id, throat) => ({ do: "cut_out", throat }),
  },
  {
    each: (id) => throatsOf(id).filter((throat) => cutOutIn(throat).includes(true)),
    label: (throat) => `Cut in throat ${throat}`,
    on: ["points"],
    body: (id, object) => ({ do: "lift", precaution: "cut_out", object }),
  },
  {
    each: () => ["normal", "reverse"],
    label: (to) => `Crank ${to}`,
    on: ["points"],
    path: "trains",
    when: (id, seen) => stands(seen, "crank"),
    body: (points, to) => ({ do: "crank_points", points, to }),
  },
  ...withLifting("crank", {
    label: "Release crank",
    on: ["points"],
    sealed: true,
    body: (points) => ({ do: "release_crank", points }),
  }),
  ...withLifting("fence", {
    label: "Fence",
    on: ["track"],
    when: (id) => station.objects.get(id).fenceable,
    body: (track) => ({ do: "fence", track }),
  }),
  ...withLifting("workers", {
    label: "Send workers out",
    on: ["warning"],
    body: (zone) => ({ do: "warn_workers", zone }),
  }),
  {
    label: "Reset section",
    on: ["track", "block"],
    sealed: true,
    when: (id, seen) => seen.vanished,
    body: (section) => ({ do: "reset_section", section }),
  },
  {
    label: "Clear latch",
    on: ["track", "block", "signal", "points", "latch"],
    role: "maintainer",
    when: (id, seen) => seen.latched,
    body: (object) => ({ do: "clear_latches", object }),
  },
];
