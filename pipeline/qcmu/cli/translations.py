"""qcmu translations"""

from pathlib import Path
from typing import Annotated

import typer

from qcmu.language.messages import say
from qcmu.model.errors import UsageError


def translations(
    code: Annotated[str, typer.Argument(metavar="LANGUAGE", help="Its code, such as de or pt_BR.")],
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The lab folder.")] = Path(),
) -> None:
    """Write a language's catalogue into a lab folder, to correct or fill in. The lab's own entries are kept."""
    from qcmu.workflows.translations import starting_catalogue

    if not out.is_dir():
        raise UsageError(say("{file}: there is no such file or folder. Check the name.", file=str(out)))
    name, content = starting_catalogue(code, out)
    (out / name).write_bytes(content)
    print(say("Wrote {path}", path=str(out / name)))
