"""Run the published examples through the installed program, from files to printed results."""

import hashlib
import json
import platform
import re
import tempfile
import tomllib
from collections.abc import Callable, Iterator
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from qcmu._version import __version__
from qcmu.archive.revisions import keep_out_of_revisions
from qcmu.archive.versions import software_versions
from qcmu.language.messages import joined, say
from qcmu.model.errors import QcmuError
from qcmu.model.resources import SAMPLES
from qcmu.model.settings import Laboratory
from qcmu.model.validation import Case, CaseOutcome, Reference, ReferenceOutcome, Validation
from qcmu.render.languages import language_for
from qcmu.render.pdf.documents import validation_pdf
from qcmu.workflows.translations import stated_laboratory
from qcmu.workflows.validate_checks import compare

EXAMPLES = SAMPLES / "validation"


class CommandOutput(NamedTuple):
    exit_code: int
    out: str
    err: str


Program = Callable[[list[str]], CommandOutput]


def run_examples(program: Program) -> Validation:
    """Run and check every example. `program` runs the qcmu command with the given arguments."""
    digest = hashlib.sha256()
    outcomes = []
    for text, reference in _references():
        digest.update(text.encode())
        cases = tuple(_run_case(case, program) for case in reference.case)
        outcomes.append(ReferenceOutcome(reference=reference, cases=cases))
    if not outcomes:
        raise QcmuError(
            say("{path} holds no examples, so nothing was validated. Install qcmu again.", path=str(EXAMPLES))
        )
    return Validation(
        run_at=datetime.now().astimezone(),
        versions=software_versions(),
        system=f"{platform.system()} {platform.release()}, {platform.machine()}",
        examples_sha256=digest.hexdigest(),
        references=tuple(outcomes),
    )


def write_report(validation: Validation, out: Path, lab: Path | None = None) -> Path:
    """Write the PDF in the lab's language, under a new name each time, since an earlier one may have been signed."""
    keep_out_of_revisions(out, "--out")
    content = validation_pdf(validation, language_for(stated_laboratory(lab) if lab else Laboratory()))
    stem = f"qcmu-{__version__}-validation-{validation.run_at.date()}" + ("-FAILED" if validation.failed else "")
    try:
        out.mkdir(parents=True, exist_ok=True)
        names = (f"{stem}.pdf" if number == 1 else f"{stem}-{number}.pdf" for number in count(1))
        path = next(out / name for name in names if not (out / name).exists())
        _write_new(path, content)
    except OSError as error:
        raise QcmuError(
            say(
                "The validation report could not be written to {path}: {cause}. Give another folder with --out.",
                path=str(out),
                cause=str(error.strerror),
            )
        ) from None
    return path


def _write_new(path: Path, content: bytes) -> None:
    file = path.open("xb")
    try:
        with file:
            file.write(content)
    except OSError:
        path.unlink()
        raise


def _references() -> Iterator[tuple[str, Reference]]:
    for path in sorted(EXAMPLES.glob("*.toml")):
        try:
            text = path.read_text(encoding="utf-8")
            reference = Reference.model_validate(tomllib.loads(text))
        except (OSError, ValueError) as error:
            damaged = say("{path} is damaged, so nothing was validated. Install qcmu again.", path=str(path))
            raise QcmuError(joined(damaged, str(error), by="\n")) from None
        yield text, reference


def _run_case(case: Case, program: Program) -> CaseOutcome:
    answer, problem = None, None
    try:
        printed = _run_on_files(case, program)
        if printed.exit_code == case.exit_code:
            answer = _answer(printed)
        else:
            exited = say(
                "The command exited with {code}, not {expected}.", code=printed.exit_code, expected=case.exit_code
            )
            problem = joined(exited, printed.err.strip()[:400])
    except Exception as error:  # whatever went wrong is a failed case, and the others still run
        problem = say("The command stopped with {kind}: {cause}", kind=type(error).__name__, cause=str(error)[:400])
    return CaseOutcome(case=case, problem=problem, checks=tuple(compare(check, answer) for check in case.checks))


def _run_on_files(case: Case, program: Program) -> CommandOutput:
    with tempfile.TemporaryDirectory(prefix="qcmu-validate-") as folder:
        for name, text in case.files.items():
            path = Path(folder, name)
            path.parent.mkdir(exist_ok=True)
            path.write_text(_written_out(text), encoding="utf-8")
        paths = {name: str(Path(folder, name)) for name in (".", *case.files)}
        return program([*(paths.get(word, word) for word in case.command.split()), "--json"])


def _written_out(text: str) -> str:
    return re.sub(r"(?m)^(.*) ×(\d+)\n", lambda line: f"{line[1]}\n" * int(line[2]), text)


def _answer(printed: CommandOutput) -> dict[str, Any]:
    return {**(json.loads(printed.out) if printed.out.strip() else {}), "message": printed.err}
