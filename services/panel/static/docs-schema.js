// Shows a JSON Schema as nested tables, and makes an example from one.

import { h } from "./dom.js";

/** Backticks mark code. */
export const prose = (text = "") => text.split("`").map((part, index) => (index % 2 ? h("code", {}, part) : part));

const resolve = (schema, spec) => (schema.$ref ? spec.components.schemas[schema.$ref.split("/").at(-1)] : schema);
const valuesOf = (schema) => (typeof schema.additionalProperties === "object" ? schema.additionalProperties : null);

export function typeOf(schema) {
  if (schema.$ref) return schema.$ref.split("/").at(-1);
  if ("const" in schema) return JSON.stringify(schema.const);
  if (schema.enum) return schema.enum.map((value) => JSON.stringify(value)).join(" | ");
  if (schema.anyOf) return schema.anyOf.map(typeOf).join(" | ");
  if (schema.prefixItems) return `[${schema.prefixItems.map(typeOf).join(", ")}]`;
  if (schema.items) return `list of ${typeOf(schema.items)}`;
  return valuesOf(schema) ? `${typeOf(valuesOf(schema))} by name` : (schema.type ?? "any");
}

export function shapeOf(given, spec) {
  const schema = resolve(given, spec);
  if (schema.oneOf) {
    return schema.oneOf.map((choice) =>
      h("details", {}, h("summary", {}, h("code", {}, choice.title)), shapeOf(choice, spec)),
    );
  }
  if (!schema.properties) {
    const inner = schema.items ?? valuesOf(schema);
    return inner && shapeOf(inner, spec);
  }
  const row = ([name, property]) => {
    const [type, nested] = [h("code", {}, typeOf(property)), shapeOf(property, spec)];
    return h(
      "tr",
      {},
      h("td", {}, h("code", {}, name), !schema.required?.includes(name) && h("small", {}, " optional")),
      h("td", {}, nested ? h("details", {}, h("summary", {}, type), nested) : type, " ", prose(property.description)),
    );
  };
  return h("table", {}, Object.entries(schema.properties).map(row));
}

export function exampleOf(schema) {
  const value = (property) => property.const ?? property.enum?.[0] ?? "";
  return Object.fromEntries(schema.required.map((name) => [name, value(schema.properties[name])]));
}
