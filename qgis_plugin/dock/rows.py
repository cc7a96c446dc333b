"""A grid that edits a list of tables, or tables by name."""

from __future__ import annotations

import copy
import textwrap
from functools import partial
from typing import Any, Callable, NamedTuple, Sequence

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QGridLayout, QHBoxLayout, QLineEdit, QToolButton, QWidget

from .draft import get, put, unused
from .editors import Form, Panel, Store, button, note, plain

HEADING_LETTERS = 10


class Column(NamedTuple):
    """`keys` lead from a row to the value; with none, the row is itself the value."""

    keys: tuple[str, ...]
    title: str
    editor: Callable[[Any, Store], QWidget]
    tip: str = ""


class Rows(Panel):
    """Edits a copy of the rows, and stores the whole on every change. Keys with no column are kept.

    `renamed` is told the old name and the new (None if a row was removed) whenever the names change.
    """

    def __init__(
        self,
        rows: list[Any] | dict[str, Any],
        columns: Sequence[Column],
        store: Store,
        noun: str = "row",
        renamed: Callable[[str | None, str | None], None] = lambda old, new: None,
    ) -> None:
        super().__init__()
        self.rows: Any = copy.deepcopy(rows)
        self.columns, self.store, self.noun, self.renamed = columns, store, noun, renamed
        self.named = isinstance(rows, dict)
        self.redraw()

    def fill(self, form: Form) -> None:
        self.lay_out(form)
        bar = QHBoxLayout()
        bar.addWidget(button(f"Add a {self.noun}", self.add))
        bar.addStretch()
        form.add(bar)

    def lay_out(self, form: Form) -> None:
        grid = QGridLayout()
        grid.setSpacing(2)
        headings = [("Name", "")] * self.named + [(column.title, column.tip) for column in self.columns]
        for place, (title, tip) in enumerate(headings if self.rows else []):
            heading = note("")
            heading.setText(textwrap.fill(title, HEADING_LETTERS, break_long_words=False))
            heading.setWordWrap(False)
            heading.setContentsMargins(0, 0, 0, 0)
            heading.setToolTip(tip and plain(tip))
            heading.setAlignment(Qt.AlignmentFlag.AlignBottom)
            grid.addWidget(heading, 0, place)
            grid.setColumnStretch(place, 1)
        for line, key in enumerate(list(self.rows) if self.named else range(len(self.rows)), 1):
            for place, cell in enumerate(self._cells(key)):
                grid.addWidget(cell, line, place)
        form.add(grid)

    def add(self) -> None:
        blank = {} if all(column.keys for column in self.columns) else ""
        name = unused(self.noun, self.rows) if self.named else None
        self.rows = {**self.rows, name: blank} if self.named else [*self.rows, blank]
        self._reshaped(None, name)

    def remove(self, key: Any) -> None:
        del self.rows[key]
        self._reshaped(key, None)

    def _cells(self, key: Any) -> list[QWidget]:
        cells = [self._name_box(key)] if self.named else []
        for column in self.columns:
            cell = column.editor(get(self.rows[key], column.keys), partial(self._set, key, column.keys))
            cell.setObjectName(".".join([str(key), *column.keys]))
            cells.append(cell)
        remove = QToolButton()
        remove.setIcon(QgsApplication.getThemeIcon("/symbologyRemove.svg"))
        remove.setToolTip(f"Remove this {self.noun}")
        remove.setObjectName(f"{key}:remove")
        remove.setAutoRaise(True)
        remove.clicked.connect(lambda: self.remove(key))
        return [*cells, remove]

    def _name_box(self, name: str) -> QLineEdit:
        box = QLineEdit(name)
        box.setObjectName(f"{name}:name")
        box.setCursorPosition(0)
        longest = max(map(box.fontMetrics().horizontalAdvance, self.rows))
        box.setMinimumWidth(min(longest, 130) + 12)
        box.editingFinished.connect(lambda: self._rename(name, box))
        return box

    def _rename(self, old: str, box: QLineEdit) -> None:
        new = box.text().strip()
        if not new or new in self.rows or old not in self.rows:
            box.setText(old)
            return
        self.rows = with_name(self.rows, old, new)
        self._reshaped(old, new)

    def _set(self, key: Any, keys: tuple[str, ...], value: Any) -> None:
        if keys:
            put(self.rows[key], keys, value)
        else:
            self.rows[key] = "" if value is None else value
        self.store(copy.deepcopy(self.rows))

    def _reshaped(self, old: Any, new: str | None) -> None:
        self.store(copy.deepcopy(self.rows))
        self.redraw()
        self.renamed(old, new)


class Blocks(Rows):
    """Tables by name, each with its fields one below another, for values too long for a grid."""

    def lay_out(self, form: Form) -> None:
        for key in self.rows:
            name, *cells, remove = self._cells(key)
            font = name.font()
            font.setBold(True)
            name.setFont(font)
            head = QHBoxLayout()
            head.setContentsMargins(0, 8, 0, 0)
            head.addWidget(name)
            head.addWidget(remove)
            form.add(head)
            for column, cell in zip(self.columns, cells):
                form.add(cell, column.title)


def with_name(table: dict[str, Any], old: str, new: str) -> dict[str, Any]:
    return {new if key == old else key: value for key, value in table.items()}
