"""Fault trees and event trees as drawings for a report's annex."""

from collections.abc import Mapping
from pathlib import Path

from geoqra.errors import OutputError
from geoqra.frequency.event_trees import EventTree
from geoqra.frequency.fault_trees import FaultTree
from geoqra.outputs.text import Names
from geoqra.outputs.trees_drawing import MARK, Drawing
from geoqra.outputs.trees_event import draw_event_tree
from geoqra.outputs.trees_fault import draw_fault_tree

__all__ = ["Drawing", "drawings", "write_svgs"]


def drawings(tree: FaultTree | EventTree) -> tuple[Drawing, ...]:
    """The tree's sheets. Each gives `svg()` and `png()`."""
    return draw_fault_tree(tree) if isinstance(tree, FaultTree) else (draw_event_tree(tree),)


def write_svgs(trees: Mapping[str, list[FaultTree | EventTree]], folder: Path) -> list[Path]:
    """Write a file for each sheet. `trees` is keyed by source id, and by "" for the study's own."""
    names, files = Names(), {}
    for source, group in trees.items():
        for tree in group:
            kind, sheets = "fault_tree" if isinstance(tree, FaultTree) else "event_tree", drawings(tree)
            for number, sheet in enumerate(sheets, 1):
                name = names.take(f"{source} {kind} {tree.id} {number if len(sheets) > 1 else ''}")
                files[folder / f"{name}.svg"] = sheet.svg()
    try:
        for path in files:
            if path.exists() and MARK.encode() not in path.read_bytes()[:500]:
                raise OutputError(f"{path}: geoqra did not write this file. Move it, or give another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in files.items():
            draft = path.with_suffix(".svg.geoqra-draft")
            try:
                draft.write_text(text, encoding="utf-8")
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise OutputError(
            f"{error.filename or folder}: It cannot be written ({error.strerror}). "
            "Close any program that has it open, or give another folder."
        ) from None
    return list(files)
