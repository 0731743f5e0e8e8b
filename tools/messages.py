"""Collect every message of the code and the templates into the catalogues: `make messages`.

A message that is new or reworded is left untranslated, and one that is gone is dropped.
"""

import ast
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import jinja2
from babel.messages.catalog import Catalog

from qcmu.language.po_files import catalogue_bytes, read_translations
from qcmu.language.sentences import SHIPPED

ROOT = Path(__file__).resolve().parent.parent
CATALOGUES = Path("pipeline", "qcmu", "language", "catalogues")
TEXTS_OF = {"say": 1, "say_n": 2, "say_in": 2}  # how many of a call's first arguments are texts
# What only the terminal prints stays English.
UNTRANSLATED = ("pipeline/qcmu/cli/", "pipeline/qcmu/render/terminal/")


class Call(NamedTuple):
    """One use of `say`, `say_n` or `say_in`."""

    file: str
    line: int
    function: str
    texts: tuple[str | None, ...]  # None for one that is not a literal
    names: set[str | None]  # of its arguments; None for those that are passed with **


def calls(root: Path = ROOT) -> Iterator[Call]:
    for path in sorted([*root.glob("pipeline/qcmu/**/*.py"), *root.glob("templates/**/*.html")], key=Path.as_posix):
        found = (_in_python if path.suffix == ".py" else _in_template)(path.read_text(encoding="utf-8"))
        for line, function, given, names in sorted(found, key=lambda call: call[0]):
            values = (getattr(argument, "value", None) for argument in (*given, None, None))
            texts = tuple(value if isinstance(value, str) else None for value in values)
            yield Call(path.relative_to(root).as_posix(), line, function, texts[: TEXTS_OF[function]], names)


def _in_python(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in TEXTS_OF:
            yield node.lineno, node.func.id, node.args, {named.arg for named in node.keywords}


def _in_template(source):
    for node in jinja2.Environment().parse(source).find_all(jinja2.nodes.Call):
        if isinstance(node.node, jinja2.nodes.Name) and node.node.name in TEXTS_OF:
            names = {named.key for named in node.kwargs} | ({None} if node.dyn_kwargs else set())
            yield node.lineno, node.node.name, node.args, names


@cache
def collected(root: Path = ROOT) -> Catalog:
    catalogue = Catalog()
    for call in calls(root):
        if None not in call.texts and not call.file.startswith(UNTRANSLATED):
            context = call.texts[0] if call.function == "say_in" else None
            text = call.texts if call.function == "say_n" else call.texts[-1]
            catalogue.add(text, locations=[(call.file.removeprefix("pipeline/qcmu/"), None)], context=context)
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
