"""Renew the manual's pictures from the simulated demo lab. It needs chromium, chromedriver and pdftoppm."""

import io
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urljoin

from PIL import Image
from selenium.webdriver import Chrome, ChromeOptions, ChromeService
from selenium.webdriver.common.by import By

import qcmu
from qcmu.workbench.serving import listen, site_for
from qcmu.workflows.init import run_init

PICTURES = Path(__file__).resolve().parent.parent / "docs/pictures"
WIDTH = 1360
# Each picture's address and height. The first are taken while the month's report is still to be issued.
BEFORE_THE_REPORT = {
    "month": ("/", 900),
    "export": ("/data/export?name=qc/analyser-1/2026.csv", 600),
    "all-tests": ("/tests", 600),
    "chart": ("/test/chart?name=Urea", 720),
    "findings": ("/findings", 600),
}
AFTER_THE_REPORT = {"reports": ("/reports", 520)}
RECORD = "records/Glucose.pdf"


def program(name: str) -> str:
    return shutil.which(name) or sys.exit(f"The pictures need {name}.")


def save(name: str, png: bytes) -> None:
    """With a palette, a picture is a third of the size."""
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        PICTURES / f"{name}.png", optimize=True
    )


@contextmanager
def workbench(lab: Path) -> Iterator[Chrome]:
    options = ChromeOptions()
    options.binary_location = program("chromium")
    for argument in ("--headless", "--no-sandbox", "--hide-scrollbars", "--disable-background-networking"):
        options.add_argument(argument)
    server = listen(site_for(lab), port=0)
    threading.Thread(target=server.run, daemon=True).start()
    try:
        with Chrome(options=options, service=ChromeService(program("chromedriver"))) as browser:
            browser.get(server.address)
            yield browser
    finally:
        server.stop()


def photograph(browser: Chrome, screens: dict[str, tuple[str, int]]) -> None:
    for name, (address, height) in screens.items():
        size = {"width": WIDTH, "height": height, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        browser.get(urljoin(browser.current_url, address))
        if browser.execute_script("return performance.getEntriesByType('navigation')[0].responseStatus") != 200:
            sys.exit(f"{address}: {browser.find_element(By.TAG_NAME, 'body').text}")
        save(name, browser.get_screenshot_as_png())


def first_page(pdf: Path) -> bytes:
    command = [program("pdftoppm"), "-png", "-r", "90", "-singlefile", str(pdf)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout


def main() -> None:
    PICTURES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        lab = Path(folder, "demo-lab")
        run_init(lab, demo=True)
        with workbench(lab) as browser:
            photograph(browser, BEFORE_THE_REPORT)
            report = qcmu.report(lab)
            photograph(browser, AFTER_THE_REPORT)
        save("record", first_page(report.folder / RECORD))


if __name__ == "__main__":
    main()
