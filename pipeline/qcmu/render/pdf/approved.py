"""Approvals on paper: the summary with its review block filled in, and the page that gives them in full."""

import io
from dataclasses import replace

from pypdf import PageObject, PdfReader, PdfWriter
from pypdf.generic import ArrayObject, DecodedStreamObject, DictionaryObject, IndirectObject, NameObject

from qcmu.language.messages import say
from qcmu.model.approval import ApprovalStatus
from qcmu.render.pdf.pages import Header, Page, document_id, render


def approved_summary(summary: bytes, header: Header, status: ApprovalStatus) -> bytes:
    """All is appended, so the copy begins with the very bytes that were issued."""
    issued = PdfReader(io.BytesIO(summary))
    writer = PdfWriter(issued, incremental=True)
    fill_review_block(writer, issued, 0, header, status)
    for page in approval_pages(header, status).pages:
        writer.add_page(page)
    return written(writer)


def approval_pages(header: Header, status: ApprovalStatus) -> PdfReader:
    header = replace(header, kind=say("Monthly review"), title=say("Approval"), issue=status.issue)
    return rendered("approval.html", header, status=status)


def fill_review_block(
    writer: PdfWriter, summary: PdfReader, start: int, header: Header, status: ApprovalStatus
) -> None:
    """`start` is where the summary's pages begin in `writer`."""
    # Format 1 has only the bookmark of the block's heading.
    bookmarks = (mark for group in summary.outline if isinstance(group, list) for mark in group)
    block = summary.named_destinations.get("review") or next(
        (mark for mark in bookmarks if not isinstance(mark, list) and mark.title == "Review"), None
    )
    if block is None:
        return
    page = writer.pages[start + (summary.get_destination_page_number(block) or 0)]
    stamp = rendered("approval_stamp.html", header, status=status).pages[0]
    left = (page.mediabox.width - stamp.mediabox.width) / 2
    lay_over(writer, page, stamp, left, float(block.top or 0) - stamp.mediabox.height)


def lay_over(writer: PdfWriter, page: PageObject, layer: PageObject, left: float = 0, bottom: float = 0) -> None:
    """As a form with its own fonts. pypdf's merge_page would parse and rewrite all that the page draws."""
    drawn = layer.get_contents()
    form = _stream(
        writer,
        drawn.get_data() if drawn is not None else b"",
        Type=NameObject("/XObject"),
        Subtype=NameObject("/Form"),
        BBox=ArrayObject(layer.mediabox),
        Resources=layer.raw_get("/Resources").clone(writer),
    )
    name = f"/Layer{form.idnum}"
    # The pages of a document share their resources, so this page is given its own.
    resources = _copied(page["/Resources"])
    resources[NameObject("/XObject")] = DictionaryObject({**_copied(resources.get("/XObject")), NameObject(name): form})
    page[NameObject("/Resources")] = resources
    own = page.raw_get("/Contents")
    streams = own.get_object() if isinstance(own.get_object(), ArrayObject) else [own]
    over = f"\nQ q 1 0 0 1 {left:.2f} {bottom:.2f} cm {name} Do Q\n".encode()
    page[NameObject("/Contents")] = ArrayObject([_stream(writer, b"q\n"), *streams, _stream(writer, over)])


def rendered(template: str, header: Header, **context: object) -> PdfReader:
    page = Page(template=template, header=header, context=context)
    return PdfReader(io.BytesIO(render(page, document_id(page))))


def written(writer: PdfWriter) -> bytes:
    content = io.BytesIO()
    writer.write(content)
    return content.getvalue()


def _copied(dictionary: object) -> DictionaryObject:
    found = dictionary.get_object() if isinstance(dictionary, IndirectObject) else dictionary
    return DictionaryObject(found.items() if isinstance(found, DictionaryObject) else ())


def _stream(writer: PdfWriter, content: bytes, **entries: object) -> IndirectObject:
    stream = DecodedStreamObject()
    stream.set_data(content)
    stream.update({NameObject(f"/{key}"): value for key, value in entries.items()})
    return writer._add_object(stream.flate_encode())
