"""Two ways to use the workbench in a test: a Visitor sends requests, and a Page drives Chromium."""

import html
import os
import re
import statistics
from pathlib import Path
from urllib.parse import quote, urljoin

from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

from labs import noise, qc
from qcmu.workbench.accounts import Role
from qcmu.workbench.app import create_app
from qcmu.workbench.serving import site_for
from support import write_lab

PASSWORD = "three plain words"


def scattered(mean, sd):
    """Forty random values with this mean and SD, to four decimals."""
    values = noise(40)
    centre, spread = statistics.mean(values), statistics.stdev(values)
    return [f"{mean + sd * (value - centre) / spread:.4f}" for value in values]


def small_lab(folder, **more):
    """To December 2025. Sodium has U = 2 and meets its goal; Glucose has U = 0.4 and does not."""
    results = [
        *qc(scattered(140, 1), every=3, measurand="Sodium", unit="mmol/L"),
        *qc(scattered(5, 0.2), every=3, measurand="Glucose", unit="mmol/L"),
    ]
    definitions = [
        {"measurand": "Sodium", "unit": "mmol/L", "decimals": 1, "goal": "3", "goal_k": 2},
        {"measurand": "Glucose", "unit": "mmol/L", "decimals": 2, "goal": "0.3", "goal_k": 2},
    ]
    return write_lab(folder, {"qc/2025.csv": results, "measurands.csv": definitions, **more})


def text_of(reply):
    """What a person reads in the page's main part."""
    main = reply.text.partition("<main")[2].partition(">")[2] or reply.text
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", main)).split())


class Visitor:
    """With a role, the holder of a new account of that name. Without, whoever opened the printed link."""

    def __init__(self, lab=None, role=None, *, site=None, name="Ann Lee", enter=True):
        self.site = site or site_for(lab)
        self.app = create_app(self.site)
        self.app.testing = True
        self.client = self.app.test_client()
        if role:
            self.site.accounts.add(role, full_name=name, role=Role(role), password=PASSWORD)
            assert self.sign_in(role).status_code == 303
        elif enter:
            self.client.get(f"/?key={self.site.secret}")
            if name:
                self.client.set_cookie("qcmu-name", quote(name))

    def sign_in(self, name, password=PASSWORD):
        return self.post("/sign-in", {"name": name, "password": password})

    @property
    def token(self):
        found = re.search(r'name="form-token" content="(\w+)"', self.get("/no-such-page").text)
        return found[1] if found else ""

    def get(self, address, **options):
        return self.client.get(address, **options)

    def post(self, address, fields=None, **options):
        return self.client.post(address, data={"_token": self.token, **(fields or {})}, **options)


class Page:
    def __init__(self, browser, server, name):
        self.browser, self.server = browser, server
        self.resize(1280, 720)
        browser.execute_cdp_cmd("Network.clearBrowserCookies", {})
        if name:
            cookie = {"name": "qcmu-name", "value": quote(name), "url": urljoin(server.address, "/")}
            browser.execute_cdp_cmd("Network.setCookie", cookie)
        browser.get(server.address)

    def resize(self, width, height):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)

    def go(self, address):
        self.browser.get(urljoin(self.server.address, address))

    def find(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def all(self, selector):
        return self.browser.find_elements(By.CSS_SELECTOR, selector)

    @property
    def text(self):
        return " ".join(self.find("main").text.split())

    def fill(self, **fields):
        """By the fields' names. A choice is given by its value, a date as YYYY-MM-DD, and a file by its path."""
        for name, value in fields.items():
            field = self.find(f'main [name="{name}"]:not([type=hidden])')
            if field.tag_name == "select":
                Select(field).select_by_value(value)
            elif field.get_attribute("type") == "date":
                script = (
                    "arguments[0].value = arguments[1]; arguments[0].dispatchEvent(new Event('input', {bubbles: true}))"
                )
                self.browser.execute_script(script, field, value)
            else:
                if field.get_attribute("type") != "file":
                    field.clear()
                field.send_keys(str(value))

    def press(self, words, *, confirm=False):
        """The link or button with these words, in the main part if it has one. Waits for the next page."""
        path = f'//*[self::a or self::button][normalize-space()="{words}"]'
        found = [*self.browser.find_elements(By.XPATH, f"//main{path}"), *self.browser.find_elements(By.XPATH, path)]
        self.browser.execute_script("window.left = true")
        next(element for element in found if element.is_displayed()).click()
        if confirm:
            self.browser.switch_to.alert.accept()
        self.until(lambda: self.browser.execute_script("return !window.left && document.readyState == 'complete'"))

    def until(self, condition, seconds=30):
        return WebDriverWait(self.browser, seconds, poll_frequency=0.05).until(lambda _: condition())

    @property
    def scrolls_sideways(self):
        return self.browser.execute_script("const d = document.documentElement; return d.scrollWidth > d.clientWidth")

    def shot(self, name, *, whole=True):
        """Saves a picture in the folder that QCMU_SHOTS names, if it is set."""
        if folder := os.environ.get("QCMU_SHOTS"):
            width, height = self.browser.execute_script("return [innerWidth, innerHeight]")
            if whole:
                self.resize(width, min(self.browser.execute_script("return document.body.scrollHeight"), 2400))
            Path(folder).mkdir(parents=True, exist_ok=True)
            self.browser.save_screenshot(str(Path(folder, f"{name}.png")))
            self.resize(width, height)
