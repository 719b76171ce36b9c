// Logging in, the user's name for the journal, and the addresses that let others in.

import { keepToken, token } from "./api.js";
import { $, button, h } from "./dom.js";
import { capital } from "./text.js";

const RIGHTS = { viewer: "watches", operator: "also works the railway", maintainer: "also injects faults and trains" };

export function askForToken() {
  $("login-problem").hidden = !token();
  $("login").oncancel = (event) => event.preventDefault();
  $("login").onsubmit = () => {
    const typed = $("login-token").value.trim();
    keepToken(new URLSearchParams(typed.split("#")[1]).get("token") ?? typed);
    location.reload();
  };
  $("login").showModal();
}

export function showAccount({ role, tokens }) {
  $("role").textContent = capital(role);
  $("role").onclick = () => $("account").showModal();
  $("user-name").value = localStorage.getItem("name") ?? "";
  $("user-name").oninput = ({ target }) => localStorage.setItem("name", target.value.trim());
  $("addresses").append(...Object.entries(tokens).map(address));
  $("log-out").onclick = () => {
    keepToken("");
    location.reload();
  };
}

function address([role, roleToken]) {
  const value = `${location.origin}${location.pathname}#token=${encodeURIComponent(roleToken)}`;
  const field = h("input", { readonly: true, value, name: role });
  const copy = () => {
    field.select();
    navigator.clipboard?.writeText(value); // Without TLS there is no clipboard, and the selection has to do.
  };
  return h(
    "div",
    { class: "address" },
    h("label", {}, `${capital(role)}: ${RIGHTS[role]}`, field),
    button("Copy", copy),
  );
}
