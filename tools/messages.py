"""Collect every message of the code and the templates into the catalogues: `make messages`.

A message that is new or reworded is left untranslated, and one that is gone is dropped.
"""

import ast
from collections.abc import Iterator
from pathlib import Path

import jinja2
from babel.messages.catalog import Catalog

from qcmu.language.po_files import catalogue_bytes, read_translations
from qcmu.language.sentences import SHIPPED

ROOT = Path(__file__).resolve().parent.parent
CATALOGUES = Path("pipeline", "qcmu", "language", "catalogues")
TEXTS_OF = {"say": 1, "say_n": 2, "say_in": 2}  # how many of a call's first arguments are texts
# What only the terminal prints stays English.
UNTRANSLATED = ("pipeline/qcmu/cli/", "pipeline/qcmu/render/terminal/")


def calls(root: Path = ROOT) -> Iterator[tuple[str, int, str, list[str | None]]]:
    """The file, line, function and texts of each call. A text that is not one literal is None."""
    for path in sorted([*root.glob("pipeline/qcmu/**/*.py"), *root.glob("templates/**/*.html")], key=Path.as_posix):
        found = (_in_python if path.suffix == ".py" else _in_template)(path.read_text(encoding="utf-8"))
        for line, function, given in sorted(found, key=lambda call: call[0]):
            texts = [text if isinstance(text, str) else None for text in (*given, None, None)]
            yield path.relative_to(root).as_posix(), line, function, texts[: TEXTS_OF[function]]


def _in_python(source: str) -> Iterator[tuple[int, str, list[object]]]:
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in TEXTS_OF:
            yield node.lineno, node.func.id, [getattr(argument, "value", None) for argument in node.args]


def _in_template(source: str) -> Iterator[tuple[int, str, list[object]]]:
    for node in jinja2.Environment().parse(source).find_all(jinja2.nodes.Call):
        if isinstance(node.node, jinja2.nodes.Name) and node.node.name in TEXTS_OF:
            yield node.lineno, node.node.name, [getattr(argument, "value", None) for argument in node.args]


def collected(root: Path = ROOT) -> Catalog:
    catalogue = Catalog()
    for file, _, function, texts in calls(root):
        if None not in texts and not file.startswith(UNTRANSLATED):
            context = texts[0] if function == "say_in" else None
            text = tuple(texts) if function == "say_n" else texts[-1]
            catalogue.add(text, locations=[(file.removeprefix("pipeline/qcmu/"), None)], context=context)
    return catalogue


def update(root: Path = ROOT) -> None:
    messages = collected(root)
    (root / CATALOGUES / "qcmu.pot").write_bytes(catalogue_bytes(None, messages, []))
    for code in SHIPPED[1:]:
        path = root / CATALOGUES / f"{code}.po"
        known = [read_translations(code, path.read_bytes())] if path.exists() else []
        path.write_bytes(catalogue_bytes(code, messages, known))


if __name__ == "__main__":
    update()
