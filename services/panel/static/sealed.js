// The two steps of a sealed action: give a reason, then confirm what the interlocking says that it will do.

import { ask, report } from "./commands.js";
import { $, button, h, patch } from "./dom.js";
import { optionsAt } from "./store.js";
import { capital } from "./text.js";

export function askSealed(title, body, id) {
  const dialog = $("sealed");
  const reason = h("input", { name: "reason", required: true, maxlength: 400, autocomplete: "off", autofocus: true });
  const problem = h("p", { class: "refused", role: "alert" });
  const form = h(
    "form",
    { onsubmit: request },
    h("label", {}, "Reason, for the journal", reason),
    problem,
    h(
      "menu",
      {},
      button("Abandon", () => dialog.close()),
      h("button", { class: "sealed" }, "Request"),
    ),
  );
  dialog.replaceChildren(
    h("h2", { id: "sealed-title" }, title),
    h("p", {}, "This overrides a safeguard. It is counted and journalled."),
    form,
  );
  dialog.showModal();

  async function request(event) {
    event.preventDefault();
    const reply = await ask("commands", { ...body, reason: reason.value });
    if (!reply.accepted) {
      problem.textContent = `✕ ${reply.reason}`;
      report(reply);
    } else if (dialog.open && form.isConnected) {
      form.replaceWith(confirmation(dialog, reply, optionsAt(id).confirm_s));
      dialog.querySelector("button").focus(); // On Abandon, so that a second Enter confirms nothing.
    }
  }
}

function confirmation(dialog, { seal, note }, withinS) {
  const step = h("div");
  const expiresAt = Date.now() + withinS * 1000;
  const timer = setInterval(draw, 250);
  dialog.addEventListener("close", () => clearInterval(timer), { once: true });
  draw();
  return step;

  async function confirm() {
    dialog.close();
    report(await ask("commands", { do: "confirm", seal }), "Confirmed.");
  }

  function draw() {
    const left = Math.ceil((expiresAt - Date.now()) / 1000);
    patch(
      step,
      h("p", { class: "deed" }, capital(note)),
      h("p", {}, left > 0 ? `${left} s left.` : "Too late: abandon this, and ask again."),
      h(
        "menu",
        {},
        button("Abandon", () => dialog.close()),
        button("Confirm", confirm, { class: "sealed", disabled: left <= 0 }),
      ),
    );
  }
}
