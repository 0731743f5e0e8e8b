"""The software-validation PDF, for the laboratory's quality system."""

from qcmu.language.messages import say
from qcmu.language.sentences import ENGLISH, Language
from qcmu.model.validation import Validation
from qcmu.render.pdf.documents import render_page


def validation_pdf(validation: Validation, language: Language = ENGLISH) -> bytes:
    return render_page(
        "validation.html",
        title=say("Software validation of qcmu"),
        context={"validation": validation},
        language=language,
    )
