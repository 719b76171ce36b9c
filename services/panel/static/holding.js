// Buttons that act only while they are held, by the pointer or by Space or Enter. Holding is a lease that this page
// renews, so a page that is closed, hidden or cut off lets go.

import { post } from "./api.js";
import { ask, report, say } from "./commands.js";
import { h } from "./dom.js";
import { change, ui } from "./store.js";

const RENEW_MS = 250;
const KEYS = [" ", "Enter"];

/** The press that is going on. */
let press = null;
/** Presses are sent one after another, so that no late renewal can follow a release. */
let sent = Promise.resolve();

export function holdButton(label, title, body) {
  const hold = JSON.stringify(body);
  const state = { "data-hold": hold, "aria-pressed": String(ui.holding === hold) };
  return h("button", { type: "button", key: label, title: "Acts while held", "aria-label": title, ...state }, label);
}

export function listenForHolds() {
  addEventListener("pointerdown", ({ target, button }) => button === 0 && take(target));
  addEventListener("keydown", ({ target, key, repeat }) => KEYS.includes(key) && !repeat && take(target));
  addEventListener("keyup", ({ key }) => KEYS.includes(key) && letGo());
  addEventListener("focusout", ({ target }) => target === press?.button && letGo());
  for (const event of ["pointerup", "pointercancel", "blur", "pagehide"]) addEventListener(event, letGo);
  document.addEventListener("visibilitychange", letGo);
  // A long touch would otherwise open a menu, and so end the press.
  addEventListener("contextmenu", (event) => event.target.closest?.("[data-hold]") && event.preventDefault());
}

function take(target) {
  const button = target.closest?.("[data-hold]");
  if (!button || press) return;
  const taken = (press = { button, ...Promise.withResolvers() });
  change({ holding: button.dataset.hold });
  sent = sent.then(() => renew(taken));
}

function letGo() {
  press?.resolve();
  press = null;
  change({ holding: null });
}

async function renew(taken) {
  const { button, promise: released } = taken;
  const body = { do: "hold", ...JSON.parse(button.dataset.hold) };
  let reply = { accepted: true };
  say(`${button.ariaLabel}. It acts while you hold it.`);
  while (press === taken && reply.accepted && button.isConnected) {
    const due = new Promise((resolve) => setTimeout(resolve, RENEW_MS));
    reply = await ask("commands", body);
    if (reply.accepted) await Promise.race([due, released]);
  }
  if (press === taken) letGo();
  report(reply, `${button.ariaLabel}. Let go.`);
  await post("commands", { ...body, held: false });
}
