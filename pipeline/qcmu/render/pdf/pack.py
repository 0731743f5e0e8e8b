"""The assessor's pack: the documents of a revision as one bookmarked PDF/A-3b, with the originals attached."""

import io
import mimetypes
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

from pypdf import PdfReader, PdfWriter
from pypdf.errors import PyPdfError
from pypdf.generic import (
    ArrayObject,
    Destination,
    DictionaryObject,
    NameObject,
    NumberObject,
    RectangleObject,
    TextStringObject,
)

from qcmu.language.messages import Message, say
from qcmu.model.approval import ApprovalStatus, ControlledDocument
from qcmu.model.errors import InputError
from qcmu.model.results import Results
from qcmu.render.pdf.approved import approval_pages, fill_review_block, lay_over, rendered, written
from qcmu.render.pdf.pages import Header

_LINE_HEIGHT = 13  # of the contents, in points


@dataclass(frozen=True, slots=True)
class Original:
    """A file that is attached as it is."""

    name: str
    description: Message
    content: bytes


@dataclass(frozen=True, slots=True)
class _Part:
    title: str | Message
    pdf: PdfReader
    document: ControlledDocument | None = None

    @property
    def kind(self) -> str:
        return self.document.kind if self.document else ""

    @property
    def is_record(self) -> bool:
        return self.kind not in ("", "summary", "handbook")


@dataclass(frozen=True, slots=True)
class _ContentsLine:
    title: str | Message
    page: int  # counted from 0, after the contents
    indented: bool = False
    document: ControlledDocument | None = None


def read_validation(name: str, content: bytes) -> PdfReader:
    """Any other PDF could cost the pack its standard."""
    try:
        pdf = PdfReader(io.BytesIO(content))
        made_by = str(pdf.metadata and pdf.metadata.creator)
        if made_by.startswith("qcmu ") and pdf.pages and not pdf.attachments:
            return pdf
    except (PyPdfError, ValueError, KeyError, TypeError):
        pass
    raise InputError(say("{file} is not a PDF that qcmu validate wrote. Validate the software again.", file=name))


def pack_pdf(
    header: Header,
    status: ApprovalStatus,
    documents: Mapping[str, bytes],
    *,
    register_from: Results | None,
    validation: PdfReader,
    originals: Sequence[Original],
    cautions: Sequence[Message],
    today: date,
) -> bytes:
    """`documents` are the revision's PDFs by their paths. `cautions` are printed above the contents.

    `register_from` is given where the summary has no register.
    """
    titles = {"summary": say("Summary"), "handbook": say("Handbook for clinicians")}
    parts = [_Part(say("Approvals"), approval_pages(header, status))]
    parts += [
        _Part(titles.get(document.kind, document.name), PdfReader(io.BytesIO(documents[document.path])), document)
        for document in status.documents
    ]
    if register_from:
        heading = replace(header, kind=say("Assessor's pack"), title=say("Register"))
        parts.insert(
            2, _Part(say("Register of examinations"), rendered("pack_register.html", heading, results=register_from))
        )
    parts.append(_Part(say("Software validation"), validation))
    lines = _contents_lines(parts)

    front = replace(header, kind=say("Measurement uncertainty"), title=say("Assessor's pack"), issue=status.issue)
    context = {"status": status, "lines": lines, "cautions": cautions, "today": today}
    context["originals"] = [(original.name, original.description) for original in originals]
    length = 1
    while len((contents := rendered("pack.html", front, **context, length=length)).pages) > length:
        length = len(contents.pages)

    # The contents give the pack its metadata and its colour profile.
    writer = PdfWriter(clone_from=contents)
    del writer.root_object["/Outlines"]
    writer.pdf_header = contents.pdf_header
    writer.add_outline_item(title=header.language.text(say("Contents")), page_number=0)
    _add_parts(writer, parts, header, status)
    _link(writer, contents, [line.page + length for line in lines])
    numbers = rendered("pack_numbers.html", header, count=len(writer.pages))
    for page, number in zip(writer.pages, numbers.pages, strict=True):
        lay_over(writer, page, number, (page.mediabox.width - number.mediabox.width) / 2)
    for original in sorted(originals, key=lambda original: original.name):
        _attach(writer, original, header)
    writer.page_mode = "/UseOutlines"
    return written(writer)


def _headings(pdf: PdfReader) -> list[Destination]:
    """The bookmarks under a document's title."""
    under_title = (mark for group in pdf.outline if isinstance(group, list) for mark in group)
    return [mark for mark in under_title if not isinstance(mark, list)]


def _contents_lines(parts: Sequence[_Part]) -> list[_ContentsLine]:
    lines: list[_ContentsLine] = []
    start, first_record = 0, next((part for part in parts if part.is_record), None)
    for part in parts:
        if part is first_record:
            lines.append(_ContentsLine(say("Records"), start))
        lines.append(_ContentsLine(part.title, start, part.is_record, part.document))
        for heading in _headings(part.pdf) if part.kind == "summary" else ():
            page = start + (part.pdf.get_destination_page_number(heading) or 0)
            lines.append(_ContentsLine(str(heading.title), page, indented=True))
        start += len(part.pdf.pages)
    return lines


def _add_parts(writer: PdfWriter, parts: Sequence[_Part], header: Header, status: ApprovalStatus) -> None:
    records = None
    for part in parts:
        start = len(writer.pages)
        for page in part.pdf.pages:
            writer.add_page(page, excluded_keys=["/Annots"])
        if part.kind == "summary" and status.approvals:
            fill_review_block(writer, part.pdf, start, header, status)
        if part.is_record:
            records = records or writer.add_outline_item(title=header.language.text(say("Records")), page_number=start)
        title, parent = header.language.text(part.title), records if part.is_record else None
        bookmark = writer.add_outline_item(
            title=title, page_number=start, parent=parent, is_open=part.kind == "summary"
        )
        for heading in _headings(part.pdf):
            page_number = start + (part.pdf.get_destination_page_number(heading) or 0)
            writer.add_outline_item(title=str(heading.title), page_number=page_number, parent=bookmark)


def _link(writer: PdfWriter, contents: PdfReader, targets: Sequence[int]) -> None:
    places = contents.named_destinations
    for number, target in enumerate(targets, 1):
        place = places[f"line-{number}"]
        page = writer.pages[contents.get_destination_page_number(place) or 0]
        left, top = float(place.left or 0), float(place.top or 0)
        link = {
            "/Type": NameObject("/Annot"),
            "/Subtype": NameObject("/Link"),
            "/Rect": RectangleObject((left, top - _LINE_HEIGHT, page.mediabox.width - left, top)),
            "/Border": ArrayObject([NumberObject(0)] * 3),
            "/F": NumberObject(4),  # PDF/A wants every annotation to be printable
            "/Dest": ArrayObject([writer.pages[target].indirect_reference, NameObject("/Fit")]),
        }
        annotation = writer._add_object(DictionaryObject({NameObject(key): value for key, value in link.items()}))
        page.setdefault(NameObject("/Annots"), ArrayObject()).append(annotation)


def _attach(writer: PdfWriter, original: Original, header: Header) -> None:
    """With the entries that PDF/A-3 asks of an associated file."""
    attached = writer.add_attachment(original.name, original.content)
    attached.alternative_name = TextStringObject(original.name)
    attached.description = TextStringObject(header.language.text(original.description))
    attached.subtype = NameObject(f"/{mimetypes.guess_type(original.name)[0] or 'application/octet-stream'}")
    attached.associated_file_relationship = NameObject("/Source")
    attached.size = NumberObject(len(original.content))
    stream = attached.pdf_object["/EF"]["/F"]  # type: ignore[index]
    writer._replace_object(stream.indirect_reference, stream.flate_encode())
    writer.root_object.setdefault(NameObject("/AF"), ArrayObject()).append(attached.pdf_object.indirect_reference)
