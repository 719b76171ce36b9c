// The API reference, drawn from the station's own OpenAPI document. Each request can be tried.

import { keepToken, request, takeTokenFromAddress, token } from "./api.js";
import { exampleOf, prose, shapeOf } from "./docs-schema.js";
import { $, h } from "./dom.js";

const spec = await (await fetch("openapi.json")).json();

takeTokenFromAddress();
$("token").value = token();
$("token").oninput = ({ target }) => keepToken(target.value.trim());
$("about").append(...prose(spec.info.description));
for (const [path, methods] of Object.entries(spec.paths)) {
  $("operations").append(...Object.entries(methods).map(([method, details]) => operation(path, method, details)));
}

function operation(path, method, { summary, description, parameters = [], requestBody, responses }) {
  const body = requestBody?.content["application/json"].schema;
  return h(
    "details",
    {},
    h("summary", {}, h("b", { class: method }, method.toUpperCase()), h("code", {}, path), h("small", {}, summary)),
    h("p", {}, prose(description)),
    body && [h("h3", {}, "Request"), shapeOf(body, spec)],
    h("h3", {}, "Responses"),
    Object.entries(responses).map(response),
    h("h3", {}, "Try it"),
    trial(path, parameters, body),
  );
}

function response([status, { description, content = {} }]) {
  const shapes = Object.entries(content).map(([type, { schema }]) => shapeOf(schema, spec) || h("p", {}, type));
  return h("details", { open: status === "200" }, h("summary", {}, `${status} ${description}`), shapes);
}

function trial(path, parameters, body) {
  const examples = body
    ? (body.oneOf ?? [body]).map((schema) => [schema.title, JSON.stringify(exampleOf(schema))])
    : [];
  const text = body && h("textarea", { rows: 2, "aria-label": "Request body" }, examples[0][1]);
  const onchange = ({ target }) => (text.value = target.value);
  const answer = h("pre", { role: "status" });
  const onsubmit = async (event) => {
    event.preventDefault();
    const query = new URLSearchParams([...new FormData(event.target)].filter(([, value]) => value));
    try {
      const reply = await request(`.${path}?${query}`, body && (text.value || " "));
      const isJson = reply.headers.get("content-type") === "application/json";
      answer.textContent = `${reply.status}\n${isJson ? JSON.stringify(await reply.json(), null, 2) : await reply.text()}`;
    } catch (error) {
      answer.textContent = `No answer: ${error.message}`;
    }
  };
  return h(
    "form",
    { onsubmit },
    parameters.map(({ name, description }) =>
      h("label", {}, h("input", { name, placeholder: name, size: 6 }), ` ${description}`),
    ),
    text,
    examples.length > 1 &&
      h(
        "select",
        { onchange, "aria-label": "Example" },
        examples.map(([title, value]) => h("option", { value }, title)),
      ),
    " ",
    h("button", {}, "Send"),
    answer,
  );
}
