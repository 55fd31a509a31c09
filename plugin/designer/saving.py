"""Saves a draft as the ordinary design file and its CSV catalogue, both or neither."""

from __future__ import annotations

import hashlib
import os
import re
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from ...processing.algorithms.parameters.design import open_catalogue
from ...processing.engine.design import Design
from ...processing.engine.errors import InputError
from ...processing.engine.files.design_file import SECTIONS, WORD_KEYS, read_design
from ...processing.engine.files.ini import FORMAT
from ...processing.engine.files.ini_writer import write_ini
from ...processing.storage.atomic_write import Drafts, writing
from ..saved_designs import own_folder
from .draft import DesignDraft, is_shipped


def file_name(design_name: str) -> str:
    """Returns a name for a design's file that every system allows."""
    stem = re.sub(r"[^\w+]+", "-", design_name).strip("-")[:60] or "design"
    return f"{stem}-design.ini" if re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", stem) else f"{stem}.ini"


def catalogue_path(draft: DesignDraft, path: Path) -> Path:
    """Returns where the towers go: into the design's own CSV file if it is saved in place, else into one beside it."""
    own = draft.texts.get("catalogue", "").replace("\\", "/")
    if path == draft.path and draft.has_csv_file and not is_shipped(path.parent / own):
        return path.parent / own
    return path.with_suffix(".csv")


def save_draft(draft: DesignDraft, design: Design, path: Path, with_towers: bool = True) -> DesignDraft:
    """Writes the files, and returns the draft as it then is. `design` is what they must read back as.

    Without `with_towers`, the design goes on naming the catalogue that it has, which may be a workbook.
    """
    if is_shipped(path):
        raise InputError("That folder is the plugin's, and an update replaces it; choose another.")
    table = catalogue_path(draft, path)
    texts = {**draft.texts, "format": str(FORMAT), "units": draft.unit.name}
    if with_towers and table != path.parent / texts.get("catalogue", "").replace("\\", "/"):
        texts["catalogue"] = Path(os.path.relpath(table, path.parent)).as_posix()
    saved = replace(draft, texts=texts, path=path, is_preset=False, notes=[])
    saved.ini = write_ini(draft.ini, saved.counted_texts(), SECTIONS, WORD_KEYS, keeps_comments=not draft.is_preset)
    with closing(Drafts()) as drafts, writing(path):
        if with_towers:  # the mark tells Excel that this is UTF-8
            drafts.draft(table).write_text(draft.towers.to_csv(draft.unit), encoding="utf-8-sig")
        drafts.draft(path).write_text(saved.ini, encoding="utf-8")
        with drafts.published():
            _require_same(path, design)
    return saved


def save_trial(draft: DesignDraft, design: Design) -> Path:
    """Writes an unsaved design where it stays as it is, named by its content: a result refers to its design's file."""
    folder = own_folder("trials") / hashlib.sha256(repr(design).encode()).hexdigest()[:16]
    path = folder / file_name(design.name)
    with writing(path):
        folder.mkdir(parents=True, exist_ok=True)
    if not path.exists():
        save_draft(replace(draft, path=None), design, path)
    return path


def _require_same(path: Path, design: Design) -> None:
    if read_design(path, warn=lambda _: None, open_table=open_catalogue) != design:
        raise InputError(
            f"{path.name} would not read back as this design, so nothing was saved; take quotation marks and # out of "
            "the names."
        )
