import subprocess

import pytest

from outputs.labs import results_of, varied_lab
from outputs.workbooks import first_row, opened
from qcmu.methods import METHOD_NAMES
from qcmu.render.workbook.book import workbook_bytes
from support import program


@pytest.fixture(scope="session")
def varied(tmp_path_factory):
    return results_of(varied_lab(tmp_path_factory.mktemp("varied")))


@pytest.fixture(scope="session")
def content(varied):
    return workbook_bytes(varied)


@pytest.fixture(scope="session")
def recalculated(content, tmp_path_factory):
    """By LibreOffice, from copies that openpyxl has saved without their stored values."""
    folder = tmp_path_factory.mktemp("workbook")
    book = opened(content, values=False)
    book.save(folder / "issued.xlsx")
    for method in METHOD_NAMES:
        first_row(book, "Series", f"plain by {method}")["SD"].value = 0.5
        first_row(book, "Series", f"instruments by {method}", Instrument="Two")["SD"].value += 1
        first_row(book, "Replicates", f"uncorrected by {method}")["Result"].value += 1
        first_row(book, "EQA samples", f"eqa by {method}")["Result"].value += 1
    book.save(folder / "edited.xlsx")
    assert first_row(opened((folder / "issued.xlsx").read_bytes(), values=True), "Results", "=1+1")["U"].value is None
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [program("soffice"), profile, "--headless", "--convert-to", "xlsx", "--outdir", "out"]
    subprocess.run([*command, "issued.xlsx", "edited.xlsx"], cwd=folder, check=True, capture_output=True, timeout=300)
    return {path.stem: opened(path.read_bytes(), values=True) for path in (folder / "out").iterdir()}
