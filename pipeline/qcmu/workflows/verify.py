"""qcmu verify: are a revision's files those that were issued and approved, and do its figures follow from its QC?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from qcmu._version import __version__
from qcmu.archive.approvals import Approval
from qcmu.archive.chain import chain_problems, problems_seen_by_later_revisions
from qcmu.archive.differences import results_differences
from qcmu.archive.hashes import DamagedError, malformed, read_stored
from qcmu.archive.inputs_zip import unpack_inputs, unpack_series_rows
from qcmu.archive.integrity import check_files
from qcmu.archive.manifest import INPUTS, RESULTS, SUMMARY, Manifest, OpenRevision, open_revision, typed_results
from qcmu.archive.revisions import Revision, is_revision, list_revisions, reports_under, revisions_below
from qcmu.archive.versions import release, software_versions
from qcmu.evaluation.changes import not_reproduced
from qcmu.evaluation.lab import evaluate_lab
from qcmu.evaluation.rechecking.all_checks import faults_in
from qcmu.language.messages import Message, joined, listed, say, say_n, verbatim
from qcmu.model.errors import InputError, QcmuError
from qcmu.model.lab import Lab
from qcmu.model.plain import Plain
from qcmu.model.results import Results

MOST_LINES = 12


@dataclass(slots=True)
class Verification:
    """What was found of one revision, or of the chain of them."""

    subject: Message
    problems: list[Message] = field(default_factory=list)  # any one fails it
    facts: list[Message] = field(default_factory=list)  # what was shown, and what is worth knowing
    # Each U and verdict of an earlier version that this version's rules give otherwise, as "stored → now".
    not_reproduced: list[Message] = field(default_factory=list)

    @property
    def outcome(self) -> Message:
        if self.problems:
            return say("FAILED")
        return say("intact, not reproduced by this version") if self.not_reproduced else say("verified")

    @property
    def lines(self) -> list[Message]:
        """All that there is to say under the outcome, the gravest first."""
        return [*self.problems, *not_reproduced_lines(self.not_reproduced), *self.facts]


def not_reproduced_lines(figures: Sequence[Message]) -> list[Message]:
    heading = say("From the same inputs, qcmu {version} gives other figures (stored → now):", version=__version__)
    return _under(heading, figures)


def _under(heading: Message, details: Sequence[Message]) -> list[Message]:
    """A heading with its first few details indented, or nothing if there are none."""
    shown = list(details[:MOST_LINES])
    if left_out := len(details) - len(shown):
        shown.append(say_n("and {n} more", "and {n} more", left_out))
    return [heading, *(joined("  ", detail, by="") for detail in shown)] if details else []


def run_verify(target: Path) -> Iterator[Verification]:
    """Verify a revision, or all that are in a reports folder, a lab folder or a folder of copies."""
    remedy = say("Name a revision's folder, such as reports/2026-03/r1, or the reports folder of a lab.")
    if not target.is_dir():
        fault = say("{path} is a file.", path=str(target))
        raise InputError(joined(fault if target.exists() else say("{path} does not exist.", path=str(target)), remedy))
    if is_revision(target):
        yield verify_revision(target)
        return
    reports = reports_under(target)
    issued = list_revisions(reports)
    in_place = {revision.folder: revision for revision in issued + list_revisions(reports, draft=True)}
    copies = [folder for folder in revisions_below(reports) if folder not in in_place]
    if not in_place and not copies:
        raise InputError(joined(say("{path} holds no revision.", path=str(target)), remedy))
    yield from map(_verify_in_place, in_place.values())
    yield from map(verify_revision, copies)
    if issued:
        problems = chain_problems(issued)
        facts = [] if problems else [say("No revision is missing or replaced before the last one that was issued.")]
        yield Verification(say("The chain of manifests"), problems, facts)


def verify_revision(folder: Path) -> Verification:
    """One revision, under any name and wherever it lies."""
    try:
        opened = open_revision(folder)
    except DamagedError as error:
        return Verification(verbatim(str(folder)), [error.message])
    found = _verify(str(folder), opened)
    found.problems += problems_seen_by_later_revisions(opened)
    return found


def verified_revision(folder: Path, refusal: Message) -> tuple[OpenRevision, list[Message]]:
    """The revision, and the figures in it that this version does not reproduce. One that fails is refused."""
    if not is_revision(folder):
        inside = list(revisions_below(folder))
        latest = max(inside, key=lambda path: (path.parent, len(path.name), path.name), default="reports/2026-03/r1")
        raise InputError(
            say(
                "{folder} is not a revision. Name the folder of the one that you reviewed, such as {example}",
                folder=str(folder),
                example=str(latest),
            )
        )
    verification = verify_revision(folder)
    if verification.problems:
        raise QcmuError(joined(refusal, *verification.problems[:10], by="\n  "))
    return open_revision(folder), verification.not_reproduced


def _verify_in_place(revision: Revision) -> Verification:
    try:
        return _verify(revision.name, revision.open())
    except DamagedError as error:
        return Verification(verbatim(revision.name), [error.message])


def _verify(subject: str, opened: OpenRevision) -> Verification:
    manifest, files = opened.manifest, check_files(opened)
    found = Verification(verbatim(subject), list(files.problems))
    found.facts += [
        say(
            "{revision}, issued {moment} UTC by qcmu {version}.",
            revision=manifest.name,
            moment=manifest.issued_at,
            version=manifest.versions.get("qcmu", "?"),
        ),
        say("Manifest SHA-256 {hash}", hash=opened.manifest_sha256),
    ]
    if not files.problems:
        found.facts.append(say("All {count} files are as they were written.", count=files.files))
    found.facts += [
        say("{file} was added by a file browser or an editor, and is passed over.", file=name) for name in files.litter
    ]
    try:
        _check_results(opened, found)
    except DamagedError as error:
        found.problems.append(error.message)
    for recorded in files.approvals:
        try:
            found.facts.append(_approved(opened, recorded.approval))
        except DamagedError as error:
            found.problems.append(error.message)
    if not files.approvals and not found.problems:
        found.facts.append(say("A draft, which cannot be approved.") if manifest.draft else say("Not approved."))
    found.problems = list(dict.fromkeys(found.problems))
    return found


def _check_results(opened: OpenRevision, found: Verification) -> None:
    plain, inputs = opened.plain_results(), opened.read(INPUTS)
    stored, lab = typed_results(plain), unpack_inputs(inputs)
    if plain.get("format") != opened.manifest.format:
        raise malformed(RESULTS)
    found.problems += _unlisted_inputs(opened.manifest, lab)
    if faults := faults_in(plain, lab.qc, unpack_series_rows(inputs)):
        found.problems += _under(say("The figures in results.json do not follow from each other:"), faults)
    elif stored.format == 1:
        found.facts.append(say("Each u_Imp and U follows from its stored lots and components."))
    else:
        found.facts.append(say("Each series follows from its QC rows, and each stated figure from its working."))
    try:
        again = evaluate_lab(lab, for_pages=False)
    except QcmuError as error:
        found.problems.append(say("The inputs cannot be evaluated: {cause}", cause=error.message))
    else:
        _compare(opened.manifest, plain, stored, again, found)


def _compare(manifest: Manifest, plain: Plain, stored: Results, again: Results, found: Verification) -> None:
    """The stored results beside those that this version gets from the stored inputs."""
    issuer = manifest.versions.get("qcmu", __version__)
    differences = results_differences(plain, again, same_version=issuer == __version__)
    if not differences:
        found.facts.append(say("inputs.zip, evaluated again, gives the results in results.json."))
    elif release(issuer) >= release(__version__):
        found.problems += _under(say("results.json is not what inputs.zip gives:"), differences)
        installed = software_versions()
        if others := [
            f"{name} {then}" for name, then in manifest.versions.items() if installed.get(name, then) != then
        ]:
            found.facts.append(say("It was issued with {software}.", software=listed(others)))
    elif figures := not_reproduced(stored, again):
        found.not_reproduced = figures
    else:
        found.facts.append(
            say("inputs.zip, evaluated again, gives each U and verdict. Some details or findings are now different.")
        )


def _unlisted_inputs(manifest: Manifest, lab: Lab) -> Iterator[Message]:
    hashes = {file.file: file.sha256 for file in manifest.inputs}
    for file in lab.tables.files:
        if hashes.get(file.name) != file.sha256:
            yield say("manifest.json and inputs.zip give different hashes for the input {file}.", file=file.name)


def _approved(opened: OpenRevision, approval: Approval) -> Message:
    approved = say(
        "Approved by {name} ({role}) on {moment} {zone}.",
        name=approval.by,
        role=approval.role,
        moment=approval.approved_at,
        zone=f"{approval.approved_at:%z}",
    )
    if approval.section:
        approved = joined(approved, say("It covers only the section {section}.", section=approval.section))
    if approval.paper_copy:
        name = f"{approval.folder}/{approval.paper_copy.file}"
        if not read_stored(opened.folder, name).startswith(opened.read(SUMMARY)):
            raise DamagedError(say("{file} is not a copy of this revision's summary.", file=name))
    if count := len(approval.not_reproduced):
        approved = joined(
            approved,
            say_n(
                "It records {n} figure that qcmu {version} did not reproduce.",
                "It records {n} figures that qcmu {version} did not reproduce.",
                count,
                version=approval.qcmu_version,
            ),
        )
    if approval.signature is None:
        return approved
    from qcmu.archive.signature import check_signature

    name = f"{approval.folder}/{approval.signature.file}"
    signer = check_signature(
        name,
        read_stored(opened.folder, name),
        original=opened.read(SUMMARY),
        statement=approval.statement,
        certificate_sha256=approval.signature.certificate_sha256,
    )
    signed = say(
        "Signed by {signer}, with the certificate of SHA-256 {hash}; qcmu does not judge whose that is.",
        signer=signer,
        hash=approval.signature.certificate_sha256,
    )
    return joined(approved, signed)
