"""Forms made from the engine's JSON schema, so that every key has one definition."""

from __future__ import annotations

import copy
from functools import partial
from typing import Any, Sequence

from qgis.PyQt.QtWidgets import QWidget

from .draft import put
from .editors import Choice, Entry, Form, Section, Store, note, text_of, title_of, value_of
from .rows import Column, Rows

Node = dict  # one node of a JSON schema


def resolved(node: Any, definitions: Node, within: tuple[str, ...] = ()) -> Any:
    """The node with its references written out, and with no choice of null: a blank stands for that."""
    if isinstance(node, list):
        return [resolved(each, definitions, within) for each in node]
    if not isinstance(node, dict):
        return node
    node = dict(node)
    definitions = {**definitions, **node.pop("$defs", {})}
    name = node.pop("$ref", "").rpartition("/")[2]
    options = [option for option in node.get("anyOf", []) if option.get("type") != "null"]
    if len(options) == 1:
        del node["anyOf"]
        return resolved({**options[0], **node}, definitions, within)
    if name and name not in within:
        return resolved({**definitions[name], **node}, definitions, (*within, name))
    return {key: resolved(value, definitions, within) for key, value in node.items()}


def add_fields(form: Form, node: Node, values: Node, store: Any, keys: Sequence[str] | None = None) -> None:
    """Add a row for each key of an object, those that are needed first. `store` takes a key and its value."""
    properties, needed = node.get("properties", {}), node.get("required", [])
    for key in sorted(
        properties if keys is None else keys,
        key=lambda key: (key not in needed, _is_compound(properties[key])),
    ):
        field, title = properties[key], title_of(key) + " *" * (key in needed)
        if _is_compound(field):
            body = _compound(field, values.get(key), partial(store, key))
            body.setObjectName(key)
            form.add(Section(title, body, folded=key not in needed))
            continue
        widget = editor(field, values.get(key), partial(store, key), needed=key in needed)
        widget.setObjectName(key)
        form.add(widget, title)
        if field.get("description"):
            form.add(note(field["description"]))


def add_parameters(form: Form, template: Node, values: Node, store: Any) -> None:
    """A template's fields. Its many rates and chances, which few users change, are folded away."""
    needed = template.get("required", [])
    rare = [
        key for key, field in template["properties"].items() if key not in needed and _is_chance(key, field)
    ]
    add_fields(form, template, values, store, [key for key in template["properties"] if key not in rare])
    if rare:
        body = QWidget()
        add_fields(Form(body), template, values, store, rare)
        changed = sum(key in values for key in rare)
        form.add(Section("Rates and chances" + f" ({changed} set)" * bool(changed), body, folded=True))


def object_form(node: Node, values: Node | None, store: Store) -> QWidget:
    """A form for one table. The whole is stored on every change, or None once it is empty."""
    own = copy.deepcopy(values or {})

    def store_key(key: str, value: Any) -> None:
        put(own, [key], value)
        store(copy.deepcopy(own) or None)

    widget = QWidget()
    add_fields(Form(widget), node, own, store_key)
    return widget


def editor(node: Node, value: Any, store: Store, needed: bool = False) -> QWidget:
    """The widget for one value. Left blank, it shows the engine's default and stores nothing."""
    hint = "needed" if needed else text_of(node.get("default") if node.get("default") != [] else None)
    if "enum" in node or node.get("type") == "boolean":
        blank = f"({hint})" if needed or not hint else f"{hint} (default)"
        return Choice(value, store, node.get("enum", [True, False]), blank if hint else "")
    return Entry(value, store, str if node.get("type") == "string" else value_of, hint)


def columns_of(node: Node) -> list[Column]:
    if "properties" not in node:
        return [Column((), "Value", partial(editor, node))]
    needed = node.get("required", [])
    return [
        Column(
            (key,), title_of(key), partial(editor, field, needed=key in needed), field.get("description", "")
        )
        for key, field in node["properties"].items()
    ]


def _is_chance(key: str, node: Node) -> bool:
    default = node.get("default")
    return node.get("maximum", 2) <= 1 or ("_per_" in key and isinstance(default, float) and default < 1)


def _is_compound(node: Node) -> bool:
    return node.get("type") == "object" or "properties" in node.get("items", {})


def _compound(node: Node, value: Any, store: Store) -> QWidget:
    """A form for a table, or a grid for several. It starts from the default, and replaces it whole."""
    is_list = node.get("type") == "array"
    value = value if isinstance(value, list if is_list else dict) else _without_nulls(node.get("default"))
    widget = QWidget()
    form = Form(widget)
    form.add(note(node.get("description", "")))
    if "properties" in node:
        form.add(object_form(node, value, store))
    else:
        each = node["items"] if is_list else node.get("additionalProperties")
        rows = value or ([] if is_list else {})
        form.add(Rows(rows, columns_of(each if isinstance(each, dict) else {}), store))
    return widget


def _without_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nulls(each) for key, each in value.items() if each is not None}
    return [_without_nulls(each) for each in value] if isinstance(value, list) else value
