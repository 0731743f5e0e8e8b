"""Collect every message of the code and the templates into the catalogue: `make messages`."""

import io
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import write_po

ROOT = Path(__file__).resolve().parent.parent
TEMPLATE = ROOT / "pipeline" / "qcmu" / "language" / "catalogues" / "qcmu.pot"
KEYWORDS = {"say": None, "say_n": (1, 2), "say_in": ((1, "c"), 2)}
SOURCES = {"pipeline/qcmu": ("**.py", "python"), "templates": ("**.html", "jinja2.ext:babel_extract")}


def collected() -> Catalog:
    catalogue = Catalog(project="qcmu", header_comment="# Written by `make messages`.", fuzzy=False)
    for folder, (pattern, method) in SOURCES.items():
        found = extract_from_dir(ROOT / folder, [(pattern, method)], {pattern: {"silent": "false"}}, KEYWORDS)
        for file, _line, text, _comments, context in found:
            catalogue.add(text, locations=[(f"{folder}/{Path(file).as_posix()}", None)], context=context)
    for message in catalogue:
        message.flags.discard("python-format")  # "5 % of" is no placeholder
    return catalogue


def written(catalogue: Catalog, *, header: bool) -> bytes:
    content = io.BytesIO()
    write_po(content, catalogue, width=0, omit_header=not header, include_lineno=False, ignore_obsolete=True)
    return content.getvalue()


if __name__ == "__main__":
    TEMPLATE.write_bytes(written(collected(), header=False))
