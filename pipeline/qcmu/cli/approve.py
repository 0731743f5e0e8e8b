"""qcmu approve"""

import os
import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from qcmu.cli.options import is_interactive
from qcmu.language.messages import Message, joined, say
from qcmu.model.errors import InputError

PASSWORD_VARIABLE = "QCMU_CERTIFICATE_PASSWORD"

Report = Annotated[Path, typer.Argument(metavar="REPORT", help="The revision's folder, such as reports/2026-03/r1.")]
By = Annotated[str, typer.Option("--by", metavar="NAME", help="Who approves it.")]
Role = Annotated[str, typer.Option("--role", metavar="ROLE", help="Their role, such as Quality manager.")]
Conclusion = Annotated[
    str | None, typer.Option("--conclusion", metavar="TEXT", help="Required while an action finding is open.")
]
NextReview = Annotated[
    datetime | None,
    typer.Option(
        "--next-review", metavar="YYYY-MM-DD", formats=["%Y-%m-%d"], help="By default, a year after the period's end."
    ),
]
Attach = Annotated[
    list[Path] | None,
    typer.Option("--attach", metavar="FILE", help="Keep this with the approval, such as the scan of a signed page."),
]
Certificate = Annotated[
    Path | None,
    typer.Option(
        "--certificate",
        metavar="FILE",
        help=f"Sign a copy of the summary with this PKCS#12 file. Its password is {PASSWORD_VARIABLE}, or asked for.",
    ),
]
Section = Annotated[
    str | None, typer.Option("--section", metavar="NAME", help="Approve only the records of this section.")
]


def approve(
    report: Report,
    by: By,
    role: Role,
    conclusion: Conclusion = None,
    next_review: NextReview = None,
    attach: Attach = None,
    certificate: Certificate = None,
    section: Section = None,
) -> None:
    """Record who approved a revision, and when. With a certificate, sign its summary."""
    from qcmu.workflows.approve import run_approve
    from qcmu.workflows.verify import not_reproduced_lines

    approved = run_approve(
        report,
        by=by,
        role=role,
        conclusion=conclusion,
        next_review=next_review.date() if next_review else None,
        attach=attach or (),
        certificate=certificate,
        ask_password=_password,
        section=section,
        confirm=_confirm if is_interactive() else None,
    )
    approval = approved.approval
    if approval.not_reproduced:
        heading = say(
            "{revision} is intact, not reproduced by this version. The approval records this.",
            revision=approval.revision,
        )
        print(heading, *not_reproduced_lines(approval.not_reproduced_messages), sep="\n")
    print(
        say(
            "Approved {revision}: {name} ({role}). Next review {day}.",
            revision=approval.revision,
            name=approval.by,
            role=approval.role,
            day=approval.next_review,
        )
    )
    if approval.section:
        print(say("It covers only the section {section}.", section=approval.section))
    print(say("Manifest SHA-256 {hash}", hash=approval.manifest_sha256))
    print(say("Recorded in {folder}", folder=str(approved.folder)))
    if approval.signature:
        signed_copy = str(approved.folder / approval.signature.file)
        print(say("Signed by {signer}: {file}", signer=approval.signature.signer, file=signed_copy))
    elif approval.paper_copy:
        print(say("To print: {file}", file=str(approved.folder / approval.paper_copy.file)))
    for warning in approved.warnings:
        print(warning, file=sys.stderr)


def _confirm(warning: Message) -> bool:
    return typer.confirm(str(joined(warning, say("Approve it all the same?"))), default=False, err=True)


def _password() -> str:
    if PASSWORD_VARIABLE in os.environ:
        return os.environ[PASSWORD_VARIABLE]
    if not (sys.stdin and sys.stdin.isatty()):
        raise InputError(
            say(
                "The certificate needs a password, and there is no terminal to ask on. Put it in {variable}.",
                variable=PASSWORD_VARIABLE,
            )
        )
    return str(typer.prompt(str(say("The certificate's password")), hide_input=True, err=True))
