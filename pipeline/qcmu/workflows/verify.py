"""qcmu verify: are a revision's files those that were issued and approved, and do its inputs give its results?"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from qcmu._version import __version__
from qcmu.archive.approvals import Approval
from qcmu.archive.chain import chain_problems, problems_seen_by_successor
from qcmu.archive.differences import differences
from qcmu.archive.hashes import DamagedError, read_stored
from qcmu.archive.inputs_zip import unpack_inputs
from qcmu.archive.integrity import check_files
from qcmu.archive.manifest import INPUTS, MANIFEST, RESULTS, SUMMARY, Manifest, Opened, open_revision
from qcmu.archive.revisions import Revision, is_revision, list_revisions, reports_under, revisions_below
from qcmu.archive.versions import release, software_versions
from qcmu.evaluation.lab import evaluate_lab
from qcmu.model.errors import InputError, QcmuError
from qcmu.model.lab import Lab
from qcmu.render.results_json import json_bytes


@dataclass(slots=True)
class Verdict:
    subject: str  # a revision, or the chain of them
    problems: list[str] = field(default_factory=list)  # any one fails it
    facts: list[str] = field(default_factory=list)  # what was shown, and what is worth knowing


def run_verify(target: Path) -> Iterator[Verdict]:
    """`target` is a revision, a reports folder, a lab folder, or any folder with copies of revisions in it."""
    if not target.is_dir():
        what = "is a file" if target.exists() else "does not exist"
        raise InputError(f"{target} {what}. Name a revision's folder, such as reports/2026-03/r1, or reports itself.")
    if is_revision(target):
        yield verify_revision(target)
        return
    reports = reports_under(target)
    issued = list_revisions(reports)
    placed = {each.folder: each for each in issued + list_revisions(reports, draft=True)}
    copies = [folder for folder in revisions_below(reports) if folder not in placed]
    if not placed and not copies:
        raise InputError(f"{target} holds no revision. Name a revision's folder, or the reports folder of a lab.")
    for revision in placed.values():
        yield _verify_in_place(revision)
    for folder in copies:
        yield verify_revision(folder)
    if issued:
        problems = chain_problems(issued)
        facts = [] if problems else ["No revision is missing or replaced before the last one that was issued."]
        yield Verdict("The chain of manifests", problems, facts)


def verify_revision(folder: Path) -> Verdict:
    """One revision, under any name and wherever it lies."""
    try:
        opened = open_revision(folder)
    except DamagedError as error:
        return Verdict(str(folder), [str(error)])
    verdict = _verify(str(folder), opened)
    verdict.problems += problems_seen_by_successor(opened)
    return verdict


def _verify_in_place(revision: Revision) -> Verdict:
    try:
        return _verify(revision.name, revision.open())
    except DamagedError as error:
        return Verdict(revision.name, [str(error)])


def _verify(subject: str, opened: Opened) -> Verdict:
    manifest, files = opened.manifest, check_files(opened)
    verdict = Verdict(subject, list(files.problems))
    verdict.facts.append(
        f"{manifest.name}, issued {manifest.issued_at:%Y-%m-%d %H:%M} UTC by qcmu {manifest.versions.get('qcmu')}."
    )
    verdict.facts.append(f"Manifest SHA-256 {opened.manifest_sha256}")
    if not files.problems:
        verdict.facts.append(f"All {files.files} files are as they were written.")
    verdict.facts += [f"{name} was added by a file browser or an editor, and is passed over." for name in files.litter]
    try:
        _evaluate_again(opened, verdict)
    except DamagedError as error:
        verdict.problems.append(str(error))
    for recorded in files.approvals:
        try:
            verdict.facts.append(_approved(opened, recorded.approval))
        except DamagedError as error:
            verdict.problems.append(str(error))
    if not files.approvals and not verdict.problems:
        verdict.facts.append("A draft, which cannot be approved." if manifest.draft else "Not approved.")
    verdict.problems = list(dict.fromkeys(verdict.problems))
    return verdict


def _evaluate_again(opened: Opened, verdict: Verdict) -> None:
    issuer = opened.manifest.versions.get("qcmu", __version__)
    stored, lab = opened.results(), unpack_inputs(opened.read(INPUTS))
    verdict.problems += _unlisted_inputs(opened.manifest, lab)
    try:
        again = json.loads(json_bytes(evaluate_lab(lab, for_pages=False)))
    except QcmuError as error:
        found = [f"the inputs cannot be evaluated: {error}"]
    else:
        found = differences(stored, again, new_keys_count=issuer == __version__)
    if not found:
        verdict.facts.append(f"{INPUTS}, evaluated again, gives the results in {RESULTS}.")
    elif release(issuer) < release(__version__):
        verdict.facts.append(f"qcmu {__version__} evaluates {INPUTS} differently from qcmu {issuer}, which issued it:")
        verdict.facts += [f"  {each}" for each in found]
    else:
        verdict.problems.append(f"{RESULTS} is not what {INPUTS} gives{_other_software(opened.manifest)}:")
        verdict.problems += [f"  {each}" for each in found]


def _other_software(manifest: Manifest) -> str:
    installed = software_versions()
    others = [f"{name} {then}" for name, then in manifest.versions.items() if installed.get(name, then) != then]
    return f" (it was issued with {', '.join(others)}: install that and verify again)" if others else ""


def _unlisted_inputs(manifest: Manifest, lab: Lab) -> Iterator[str]:
    listed = {each.file: each.sha256 for each in manifest.inputs}
    for each in lab.tables.files:
        if listed.get(each.name) != each.sha256:
            yield f"{MANIFEST} and {INPUTS} give different hashes for the input {each.name}."


def _approved(opened: Opened, approval: Approval) -> str:
    text = f"Approved by {approval.by} ({approval.role}) on {approval.approved_at:%Y-%m-%d %H:%M %z}."
    if approval.signature is None:
        return text
    from qcmu.archive.signature import check_signature

    name = f"{approval.folder}/{approval.signature.file}"
    signer = check_signature(
        name,
        read_stored(opened.folder, name),
        original=opened.read(SUMMARY),
        statement=approval.statement,
        certificate_sha256=approval.signature.certificate_sha256,
    )
    return (
        f"{text} Signed by {signer}, with the certificate of SHA-256 {approval.signature.certificate_sha256}; "
        "qcmu does not judge whose that is."
    )
