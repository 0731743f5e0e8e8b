"""The lab's logo, as a small PNG that PDF/A allows whatever the original's size and colours."""

import io

from qcmu.language.messages import say
from qcmu.model.errors import InputError

_MOST_PIXELS = (600, 160)


def logo_png(content: bytes, name: str | None) -> bytes:
    from PIL import Image, ImageOps

    try:
        with Image.open(io.BytesIO(content), formats=("PNG", "JPEG")) as original:
            original.draft(None, (2 * max(_MOST_PIXELS),) * 2)
            picture = ImageOps.exif_transpose(original).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError(
            say(
                "{file}: it could not be read as a PNG or JPEG picture. "
                "Save it again as one, or remove logo from lab.toml.",
                file=name or say("The logo"),
            )
        ) from None
    picture.thumbnail(_MOST_PIXELS, Image.Resampling.LANCZOS)
    on_paper = Image.new("RGB", picture.size, "white")
    on_paper.paste(picture, mask=picture)
    out = io.BytesIO()
    on_paper.save(out, "PNG")
    return out.getvalue()


def png_size(content: bytes) -> tuple[int, int]:
    return int.from_bytes(content[16:20]), int.from_bytes(content[20:24])
