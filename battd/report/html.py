"""HTML in which a plain string is always text. Only this module's functions make markup."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import starmap
from typing import TypeAlias

from battd.model.text import printable

_VOID = frozenset({"input", "meta", "link"})


class Markup(str):
    __slots__ = ()


Content: TypeAlias = str | Iterable["Content"] | None


def join(content: Content) -> Markup:
    if isinstance(content, Markup):
        return content
    if isinstance(content, str):
        return Markup(escape(printable(content)))
    return Markup("".join(map(join, content or ())))


def tag(element: str, /, *content: Content, **attributes: str | float | bool | None) -> Markup:
    """`class_` is written class, and `aria_label` aria-label. None and False are left out."""
    opening = element
    for key, value in attributes.items():
        if value is not None and value is not False:
            opening += f" {key.rstrip('_').replace('_', '-')}"
            opening += "" if value is True else f'="{escape(printable(str(value)))}"'
    if element in _VOID:
        return Markup(f"<{opening}>")
    return Markup(f"<{opening}>{join(content)}</{element}>")


def isolated(text: str) -> Markup:
    """Other people's text, whose writing direction must not reorder ours."""
    return tag("bdi", text)


def note(*content: Content) -> Markup:
    return tag("p", *content, class_="note")


def latest_note(shown: int, total: int, *more: Content) -> Markup | None:
    """Says that a list is cut short, if it is."""
    return note(f"The latest {shown} of {total:,}.", *more) if total > shown else None


def card(title: str, *content: Content) -> Markup:
    return tag("section", tag("h2", title), *content, class_="card")


def facts(pairs: Iterable[tuple[str, Content]], class_: str = "facts") -> Markup:
    items = (tag("div", tag("dt", name), tag("dd", value)) for name, value in pairs)
    return tag("dl", items, class_=class_)


def legend(*keys: tuple[str, str]) -> Markup:
    """Each key is a swatch's class and its meaning."""
    items = (tag("li", tag("i", class_=f"key {kind}"), meaning) for kind, meaning in keys)
    return tag("ul", items, class_="legend")


def table(label: str, header: Sequence[str], rows: Iterable[Sequence[Content]]) -> Markup:
    """A heading that starts with `>` is aligned right. Each row's first cell heads it."""
    kinds = ["number" if heading.startswith(">") else None for heading in header]
    names = [heading.removeprefix(">") for heading in header]

    def cell(column: int, content: Content) -> Markup:
        element, scope = ("td", None) if column else ("th", "row")
        return tag(element, content, scope=scope, class_=kinds[column])

    head = (tag("th", name, scope="col", class_=kinds[n]) for n, name in enumerate(names))
    body = (tag("tr", starmap(cell, enumerate(row))) for row in rows)
    return tag("table", tag("thead", tag("tr", head)), tag("tbody", body), aria_label=label)
