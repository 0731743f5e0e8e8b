import threading

import pytest

from qcmu.workbench import accounts
from qcmu.workbench.serving import listen, site_for
from workbench.visitors import Page, small_lab


@pytest.fixture(autouse=True)
def own_settings_folder(tmp_path, monkeypatch):
    """Accounts go into the test's folder, and their hashes are cheap."""
    monkeypatch.setattr(accounts.typer, "get_app_dir", lambda name: str(tmp_path / "settings" / name))
    monkeypatch.setattr(accounts, "SCRYPT", "scrypt:1024:8:1")


@pytest.fixture
def lab(tmp_path):
    return small_lab(tmp_path / "lab")


@pytest.fixture
def serve():
    """`serve(lab)` starts the real server on loopback, until the test ends."""
    servers = []

    def start(folder, certificate=None, key=None):
        server = listen(site_for(folder, certificate=certificate), port=0, certificate=certificate, key=key)
        server.listener.expiration_interval = 0.02  # how long it takes to notice that it should stop
        servers.append(server)
        threading.Thread(target=server.run, daemon=True).start()
        return server

    yield start
    for server in servers:
        server.stop()


@pytest.fixture
def open_lab(serve, browser):
    """`open_lab(lab)` gives a Page on the first screen. A script's error, or a breach of the policy, fails the test."""

    def start(folder, *, name="Ann Lee"):
        return Page(browser, serve(folder), name)

    browser.get_log("browser")
    yield start
    logged = [
        entry["message"] for entry in browser.get_log("browser") if entry["source"] not in ("network", "recommendation")
    ]
    browser.get("about:blank")
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert not logged
