// Which device works an object, and a maintainer's way to change it.

import { command, say } from "./commands.js";
import { button, h } from "./dom.js";
import { change, labelOf, live, may, station } from "./store.js";
import { phrase } from "./text.js";

export const driverOf = (actor, id) =>
  phrase(
    actor.supervised === false && "unsupervised",
    actor.driver ?? station.objects.get(id)?.driver ?? "–",
    actor.shadow && `shadowed by ${actor.shadow}`,
  );

export function* deviceBadges() {
  for (const [id, seen] of live.objects) {
    if (seen.supervised === false) yield [id, "unsupervised", "timer"];
    else if (seen.real) yield [id, seen.shadow ? "shadow" : "real", "timer"];
  }
}

const mayRefit = (id) => may("maintainer") && station.objects.has(id);

function refit(id, body) {
  say(`Changing the device of ${labelOf(id)}…`);
  return command({ object: id, ...body }, "Done.", "devices");
}

const detachButton = (id, actor) =>
  actor.real && button("Detach", () => refit(id, { do: "detach" }), { "aria-label": `Detach: ${labelOf(id)}` });

/** For a row of the network view. The form itself is in the inspector. */
export function deviceButton(id) {
  const open = () => {
    change({ subject: id });
    requestAnimationFrame(() => requestAnimationFrame(() => document.querySelector("form.device input")?.focus()));
  };
  return mayRefit(id) && button("Device…", open, { "aria-label": `Device: ${labelOf(id)}` });
}

export function deviceForm(id, actor) {
  const onsubmit = (event) => {
    event.preventDefault();
    const { url, shadow } = Object.fromEntries(new FormData(event.target));
    refit(id, { do: "attach", url: url.trim(), shadow: Boolean(shadow) });
  };
  const url = { name: "url", required: true, spellcheck: "false", autocomplete: "off", "aria-label": "Device URL" };
  return (
    mayRefit(id) &&
    h(
      "section",
      { key: "device" },
      h("h3", {}, "Attach a device"),
      h(
        "form",
        { class: "device", onsubmit },
        h("input", { ...url, placeholder: "modbus://HOST/UNIT?WIRE=NUMBER" }),
        h("label", {}, h("input", { name: "shadow", type: "checkbox" }), " Only read it"),
        h("button", {}, "Attach"),
        detachButton(id, actor),
      ),
    )
  );
}
