// Builds and updates elements. Text only ever becomes text nodes, so no name can turn into markup.

export const $ = (id) => document.getElementById(id);

const HANDLERS = ["onclick", "onsubmit", "onchange"];

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (HANDLERS.includes(name)) element[name] = value;
    else set(element, name, value === true ? "" : value === false ? null : value);
  }
  element.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

export const h = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const button = (label, onclick, attributes = {}) =>
  h("button", { type: "button", key: label, onclick, ...attributes }, label);

/** Null removes the attribute. An unchanged one is left alone, so nothing is restyled or announced again. */
export function set(element, name, value) {
  if (value === null || value === undefined) element.removeAttribute(name);
  else if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
}

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * Makes the parent's children look like `wanted`. Those with the same tag and `key` are kept, so focus, typed
 * text and a half-made click survive an update, and a button never turns into that of another row.
 */
export function patch(parent, ...wanted) {
  const nodes = [...h("div", {}, wanted).childNodes];
  const spare = Map.groupBy(parent.childNodes, identity);
  const kept = nodes.map((node) => update(spare.get(identity(node))?.shift(), node));
  for (const node of [...spare.values()].flat()) node.remove();
  let next = parent.firstChild;
  for (const node of kept) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

const identity = (node) => `${node.nodeName} ${node.getAttribute?.("key") ?? ""}`;

function update(old, node) {
  if (!old) return node;
  if (node.nodeType === Node.TEXT_NODE) {
    setText(old, node.data);
    return old;
  }
  for (const name of new Set([...old.getAttributeNames(), ...node.getAttributeNames()])) {
    set(old, name, node.getAttribute(name));
  }
  for (const name of HANDLERS) old[name] = node[name];
  patch(old, ...node.childNodes);
  return old;
}
