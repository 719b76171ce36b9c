"""The page is built as a tree and never from strings, so users' text cannot become markup."""

from xml.etree.ElementTree import Element

Child = Element | str | None


def tag(name: str, *children: Child, **attributes: object) -> Element:
    """`name` may carry classes, as in "p.note". An underscore in an attribute's name stands for a hyphen."""
    name, *classes = name.split(".")
    values = {key.replace("_", "-"): _text(value) for key, value in attributes.items()}
    element = Element(name, {"class": " ".join(classes), **values} if classes else values)
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif child and len(element):
            element[-1].tail = (element[-1].tail or "") + child
        elif child:
            element.text = (element.text or "") + child
    return element


def link(run: int, at_s: float | None, *children: Child) -> Element:
    """To a run's timeline, at that moment."""
    return tag("a", *children, href=f"#run={run}" + ("" if at_s is None else f"&at={at_s}"))


def linked_runs(root: Element) -> set[int]:
    return {int(anchor.attrib["href"].removeprefix("#run=").partition("&")[0]) for anchor in root.iter("a")}


def _text(value: object) -> str:
    return f"{value:.1f}" if isinstance(value, float) else str(value)
