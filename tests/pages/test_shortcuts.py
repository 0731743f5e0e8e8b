"""The alterations of WeasyPrint change no byte, and apply only on the versions tested."""

from pages.labs import documents, sample
from qcmu.render.pdf import shortcuts
from qcmu.render.pdf.pango import load_weasyprint


def test_the_installed_weasyprint_is_one_that_the_shortcuts_apply_to():
    """Otherwise the next test would compare two runs without them."""
    assert load_weasyprint().__version__ in shortcuts.TESTED_VERSIONS


def test_every_kind_of_page_has_the_same_bytes_with_all_shortcuts_and_with_none(monkeypatch):
    """test_workers.py shows that workers, which take them all, give the bytes of `sample`."""
    results, made = sample("demo-lab")
    one_of_each = {document.kind: document for document in made.values()}.values()
    others = {document.document_id: document.content for document in made.values() if document not in one_of_each}
    others.pop(next(iter(made.values())).document_id)
    monkeypatch.setattr(shortcuts, "TESTED_VERSIONS", ())
    assert documents(results, reuse=others.get) == made


def test_another_version_is_left_as_it_is(monkeypatch):
    weasyprint = load_weasyprint()
    html, split = weasyprint.HTML(string="<p>"), weasyprint.layout.inline.split_first_line
    monkeypatch.setattr(weasyprint, "__version__", "70.99")
    shortcuts.remember_lines()
    assert not shortcuts.switch_off_default_styles(html)
    assert html._ua_stylesheets()
    assert weasyprint.layout.inline.split_first_line is split
