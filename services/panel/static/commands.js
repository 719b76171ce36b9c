// Sends what the user asks for, and says what came of it.

import { post } from "./api.js";
import { $ } from "./dom.js";
import { change, ui } from "./store.js";
import { capital } from "./text.js";

const SIGNS = { prompt: "", accepted: "✓ ", refused: "✕ " };

export function say(text, tone = "prompt") {
  $("message").textContent = $("message").title = SIGNS[tone] + text;
  $("message").className = tone;
}

/** Nobody should work a railway that they cannot see, so a stale panel gives no commands. */
export async function ask(path, body) {
  const blind = path === "commands" && !ui.fresh;
  const reply = blind ? { accepted: false, reason: "the panel is stale, so nothing was sent" } : await post(path, body);
  change({ blamed: reply.objects ?? [] });
  return reply;
}

export function report(reply, done) {
  if (reply.accepted) say(reply.note ? `${done} ${capital(reply.note)}.` : done, "accepted");
  else say(`Refused: ${reply.reason}`, "refused");
}

export async function command(body, done, path = "commands") {
  report(await ask(path, body), done);
}
