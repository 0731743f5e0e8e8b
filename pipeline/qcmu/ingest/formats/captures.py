"""What an analyser sends to the LIS, captured in a file. It holds patients among the controls, and is no export."""

import re

from qcmu.language.messages import say
from qcmu.model.errors import InputError

_SAMPLE_BYTES = 65_536
# A header states the delimiters. A capture that begins later is known by its result records.
_START = rb"(?m)(?:^|[\0-\x20>\]\xbf\xfe\xff])"
_STANDARDS = {
    "ASTM": (_START + rb"\d?H[|!][\\@`~^&$]{3}[|!]", _START + rb"\d?R\|\d+\|[^|\r\n]*\^[^|\r\n]*\|"),
    "HL7": (_START + rb"[MFB][SH][HS]\|\^~\\{0,2}&?#?\||<ORU_R01\b|<OUL_R2\d\b", _START + rb"OBX\|\d*\|[A-Z]{0,3}\|"),
}


def refuse_capture(name: str, content: bytes) -> None:
    head = content[:_SAMPLE_BYTES].replace(b"\0", b"")
    for standard, (header, result) in _STANDARDS.items() if b"^" in head or b"R01" in head else ():
        if re.search(header, head) or len(re.findall(result, head)) >= 3:
            raise InputError(
                say(
                    "{file}: it is a capture of {standard} messages, which qcmu does not read. Export the QC results "
                    "from the LIS, the middleware or the analyser's QC screen as CSV or XLSX, with the date, test, "
                    "level, lot and result of each.",
                    file=name,
                    standard=standard,
                )
            )
