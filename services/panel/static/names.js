// A name in a list, which leads to its object on the diagram.

import { button } from "./dom.js";
import { goTo } from "./stage.js";
import { kindOf, labelOf, station } from "./store.js";

export const linkTo = (name) =>
  kindOf(name) || station.routes.has(name)
    ? button(labelOf(name), () => goTo(name), { class: "link", key: name, title: name })
    : name;
