"""A PAdES signature on a copy of the summary. Nothing here asks the network, for a time stamp or for trust."""

import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

import tzlocal
from cryptography.hazmat.primitives.serialization import pkcs12

from qcmu.archive.approvals import SIGNED_SUMMARY
from qcmu.archive.hashes import DamagedError, sha256_of
from qcmu.language.messages import say
from qcmu.model.errors import InputError

with warnings.catch_warnings():
    # pyHanko imports key types that cryptography has deprecated; the warning would end up in cron's mail.
    warnings.simplefilter("ignore")
    from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
    from pyhanko.pdf_utils.reader import PdfFileReader
    from pyhanko.pdf_utils.writer import BasePdfFileWriter
    from pyhanko.sign import fields, signers
    from pyhanko.sign.general import SigningError
    from pyhanko.sign.signers import constants
    from pyhanko.sign.validation import SignatureCoverageLevel
    from pyhanko.sign.validation.generic_cms import validate_sig_integrity

# pyHanko asks tzlocal for the zone's name, which fails where there is none, as under TZ=CET-1CEST. The offset will do.
vars(tzlocal)["get_localzone"] = lambda: datetime.now().astimezone().tzinfo


class _Pdf17Signer(signers.PdfSigner):
    """For an elliptic-curve key pyHanko would declare PDF 2.0, and PDF/A-3 is a form of PDF 1.7."""

    def register_extensions(self, pdf_out: BasePdfFileWriter, *, md_algorithm: str) -> None:
        pdf_out.register_extension(constants.ESIC_EXTENSION_1)


@dataclass(frozen=True, slots=True)
class Certificate:
    name: str
    subject: str
    sha256: str
    signer: signers.SimpleSigner


def _opens(content: bytes, password: bytes | None) -> bool:
    try:
        pkcs12.load_key_and_certificates(content, password)
    except ValueError:
        return False
    return True


def load_certificate(name: str, content: bytes, ask_password: Callable[[], str], *, now: datetime) -> Certificate:
    secret = None if _opens(content, None) else ask_password().encode(errors="surrogateescape")
    if not _opens(content, secret):
        raise InputError(
            say(
                "{file} could not be opened: the password is wrong, or it is not a PKCS#12 (.p12, .pfx) file.",
                file=name,
            )
        )
    key, certificate, _ = pkcs12.load_key_and_certificates(content, secret)
    if key is None or certificate is None:
        raise InputError(
            say("{file} does not hold both a certificate and its private key. Export it again with the key.", file=name)
        )
    start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    if not start <= now <= end:
        raise InputError(
            say(
                "{file} is valid only from {first} to {last}. Use a current certificate.",
                file=name,
                first=start.date(),
                last=end.date(),
            )
        )
    signer = signers.SimpleSigner.load_pkcs12_data(content, other_certs=(), passphrase=secret)
    public = signer.signing_cert
    usage = public.key_usage_value
    if usage and not usage.native & {"digital_signature", "non_repudiation"}:
        raise InputError(
            say("{file} was not issued for signing. Ask its issuer for one that signs documents.", file=name)
        )
    return Certificate(name, public.subject.human_friendly, sha256_of(public.dump()), signer)


def sign_pdf(pdf: bytes, certificate: Certificate, *, statement: str) -> bytes:
    """The signature is appended, so the copy begins with the very bytes that were issued."""
    details = signers.PdfSignatureMetadata(
        field_name="Approval", reason=statement, subfilter=fields.SigSeedSubFilter.PADES
    )
    try:
        signed = _Pdf17Signer(details, certificate.signer).sign_pdf(IncrementalPdfFileWriter(io.BytesIO(pdf)))
    except (SigningError, NotImplementedError) as error:
        raise InputError(
            say(
                "{file} cannot sign a PDF ({cause}). Use an RSA or ECDSA certificate.",
                file=certificate.name,
                cause=str(error),
            )
        ) from None
    copy = bytes(signed.getvalue())
    # Once it is recorded, a signature that does not verify would fail its revision for good.
    check_signature(SIGNED_SUMMARY, copy, original=pdf, statement=statement, certificate_sha256=certificate.sha256)
    return copy


def check_signature(name: str, signed: bytes, *, original: bytes, statement: str, certificate_sha256: str) -> str:
    """The signer, as the certificate names them. Whether that certificate deserves trust is not judged."""
    if not signed.startswith(original):
        raise DamagedError(say("{file} is not a copy of this revision's summary.", file=name))
    try:
        (signature,) = PdfFileReader(io.BytesIO(signed)).embedded_signatures
        certificate = signature.signer_cert
        digest = signature.compute_digest()
        sound = all(validate_sig_integrity(signature.signer_info, certificate, "data", digest))
        whole = signature.evaluate_signature_coverage() == SignatureCoverageLevel.ENTIRE_FILE
        reason = signature.sig_object.get("/Reason")
    except Exception:  # A broken PDF or signature makes the parsers raise errors of every kind.
        raise DamagedError(say("{file} has no signature that can be read.", file=name)) from None
    if not (sound and whole):
        raise DamagedError(say("{file} was changed after it was signed.", file=name))
    if reason != statement or sha256_of(certificate.dump()) != certificate_sha256:
        raise DamagedError(say("{file} was signed for another approval than the one recorded beside it.", file=name))
    return str(certificate.subject.human_friendly)
