// Tables, short and long.

import { h, patch } from "./dom.js";

const ROW_PX = 27;
const SPARE_ROWS = 12;

/** `columns` maps each heading to the function that gives its cell. `rows` are [key, row] pairs. */
export function table(columns, rows, empty, classOf = () => null) {
  if (!rows.length) return h("p", { class: "empty" }, empty);
  const cells = Object.entries(columns);
  const line = ([key, row]) =>
    h(
      "tr",
      { key, class: classOf(row, key) },
      cells.map(([name, cell]) => h("td", { headed: name }, cell(row, key))),
    );
  const headings = cells.map(([name]) => h("th", { scope: "col", headed: name }, name));
  return h("table", {}, h("thead", {}, h("tr", {}, headings)), h("tbody", {}, rows.map(line)));
}

/**
 * Draws only as far as has been scrolled, since hundreds of rows would hold up the diagram. If each row is one
 * line high, those that have been scrolled past are left out too. Call it again when `pane` scrolls.
 */
export function patchLongTable(pane, columns, rows, empty, classOf, { oneLine = false } = {}) {
  const last = Math.min(Math.ceil((pane.scrollTop + innerHeight) / ROW_PX), rows.length);
  const first = oneLine ? Math.max(Math.min(Math.floor(pane.scrollTop / ROW_PX), last) - SPARE_ROWS, 0) : 0;
  const gap = (key, count) => h("div", { key, style: `height: ${count * ROW_PX}px` });
  patch(
    pane,
    gap("above", first),
    table(columns, rows.slice(first, last), empty, classOf),
    gap("below", rows.length - last),
  );
}
