import logging
import os
import sys
import types

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def without_pango_a_pdf_skips_its_test():
    """For `make test-windows`: Wine has Windows' Python, and no Pango."""
    with pytest.MonkeyPatch.context() as patch:
        if os.environ.get("QCMU_TESTS_WITHOUT_PDF"):
            patch.setitem(sys.modules, "weasyprint", NoWeasyPrint("weasyprint"))
        yield


class NoWeasyPrint(types.ModuleType):
    def __getattr__(self, name):
        if name.startswith("__"):
            raise AttributeError(name)
        pytest.skip("it needs a PDF")


@pytest.fixture(autouse=True)
def weasyprint_warnings_fail():
    """WeasyPrint only logs a broken image or style rule."""
    logged = []
    handler = logging.Handler(logging.WARNING)
    handler.emit = lambda record: logged.append(record.getMessage())
    logging.getLogger("weasyprint").addHandler(handler)
    yield
    logging.getLogger("weasyprint").removeHandler(handler)
    assert not logged


@pytest.fixture(scope="session")
def browser():
    """One Chromium for the whole session."""
    from selenium.webdriver import Chrome, ChromeOptions, ChromeService

    from support import program

    options = ChromeOptions()
    options.binary_location = program("chromium")
    # CI runs as root, where chromium does not start with its sandbox.
    for argument in ("--headless", "--no-sandbox", "--disable-dev-shm-usage", "--disable-background-networking"):
        options.add_argument(argument)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    # Given its driver, selenium downloads nothing.
    with Chrome(options=options, service=ChromeService(program("chromedriver"))) as driver:
        yield driver
