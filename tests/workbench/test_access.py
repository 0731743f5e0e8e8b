import io
import re
import ssl
import stat
from datetime import UTC, datetime, timedelta
from http.client import HTTPSConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from qcmu.model.errors import UsageError
from qcmu.workbench import sessions
from qcmu.workbench.accounts import Accounts, Role
from qcmu.workbench.app import create_app
from qcmu.workbench.serving import site_for
from support import qcmu
from workbench.visitors import PASSWORD, Visitor, text_of

# Who may use each route, written apart from the code. Any other page is a reader's, and any other form an editor's.
EXCEPTIONS = {
    "accounts.add": "approver",
    "accounts.change": "approver",
    "accounts.change_own": "reader",
    "accounts.edit": "approver",
    "accounts.open_look_up": "approver",
    "accounts.remove": "approver",
    "accounts.show": "approver",
    "approving.approve": "approver",
    "approving.show": "approver",
    "assurance.start_pack": "reader",
    "data.erase": "approver",
    "frame.asset": "anyone",
    "languages.choose": "anyone",
    "look_up.answer": "look-up",
    "look_up.show": "look-up",
    "settings.backup": "approver",
    "sign_in.enter": "anyone",
    "sign_in.leave": "reader",
    "sign_in.show": "anyone",
}
ADMITTED = {
    "no link": (),
    "link": ("anyone", "look-up", "reader", "editor", "approver"),
    "signed out": ("anyone",),
    "signed out, open look-up": ("anyone", "look-up"),
    "reader": ("anyone", "look-up", "reader"),
    "editor": ("anyone", "look-up", "reader", "editor"),
    "approver": ("anyone", "look-up", "reader", "editor", "approver"),
}


def signed_out(lab):
    site = site_for(lab)
    if not site.accounts.read().find("ann"):
        site.accounts.add("ann", role=Role.approver, password=PASSWORD)
    return Visitor(site=site, enter=False)


@pytest.mark.parametrize("who", ADMITTED)
def test_every_route_with_every_role(lab, who):
    if who.startswith("signed out"):
        visitor = signed_out(lab)
        visitor.site.accounts.open_look_up("open" in who)
    else:
        visitor = Visitor(lab, who if who in Role.__members__ else None, enter=who == "link")
    # A new application, whose views only say that they were reached. One of them declares no role.
    app, token = create_app(visitor.site), visitor.token
    app.add_url_rule("/forgotten", "forgotten", lambda: "")
    for endpoint, view in app.view_functions.items():
        app.view_functions[endpoint] = lambda **_: "reached"
        vars(app.view_functions[endpoint]).update(vars(view))
    visitor.client.application = app
    rules = list(app.url_map.iter_rules())
    assert EXCEPTIONS.keys() <= {rule.endpoint for rule in rules}
    for rule in rules:
        address = re.sub("<[^>]+>", "1", rule.rule)
        for method in rule.methods - {"HEAD"}:
            usual = "nobody" if rule.endpoint == "forgotten" else "reader" if method == "GET" else "editor"
            admitted = EXCEPTIONS.get(rule.endpoint, usual) in ADMITTED[who]

            def reaches(method=method, address=address, **headers):
                return visitor.client.open(address, method=method, headers=headers).text == "reached"

            with_token = {"X-Form-Token": token}
            assert reaches(**with_token) == admitted, f"{method} {rule.endpoint}"
            if admitted:
                assert not reaches(**with_token, Host="elsewhere.example")
            if admitted and method != "GET":
                assert not reaches()
                assert not reaches(**with_token, Origin="http://localhost:81")
                assert reaches(**with_token, Origin="http://localhost")


@pytest.mark.parametrize("empty", [False, True])
def test_every_page_opens_under_the_strict_policy(lab, tmp_path, empty):
    visitor = Visitor(tmp_path / "new" if empty else lab)
    for rule in visitor.app.url_map.iter_rules():
        if "GET" in rule.methods and not rule.arguments:
            reply = visitor.get(rule.rule)
            assert reply.status_code < 500
            assert "default-src 'none'" in reply.headers["Content-Security-Policy"]
            assert reply.headers["Cache-Control"] == "no-store"


def test_without_the_links_secret_nothing_of_the_lab_shows(lab):
    (lab / "lab.toml").write_text('[laboratory]\nname = "St Elsewhere"')
    visitor = Visitor(lab, enter=False)
    for address in ("/", "/?key=wrong", "/?key=é", "/assets/basics.css", "/nothing"):
        reply = visitor.get(address)
        assert (reply.status_code, "Elsewhere" in reply.text) == (403, False)
    cookie = visitor.get(f"/?key={visitor.site.secret}").headers["Set-Cookie"]
    assert "HttpOnly" in cookie
    assert "St Elsewhere" in visitor.get("/").text
    assert visitor.get("/assets/..%2Fbase.html").status_code == 404
    visitor.site.accounts.add("ann", role=Role.approver, password=PASSWORD)
    assert visitor.get(f"/?key={visitor.site.secret}").location.startswith("/sign-in")


@pytest.fixture
def clock(monkeypatch):
    now = [1000.0]
    monkeypatch.setattr(sessions, "monotonic", lambda: now[0])
    return now


def test_repeated_failures_are_slowed_more_and_more(lab, clock):
    visitor = signed_out(lab)
    for _ in range(3):
        assert "is wrong" in text_of(visitor.sign_in("Ann", "a guess"))
    assert "Try again in 2 seconds" in text_of(visitor.sign_in("ann"))
    clock[0] += 2
    visitor.sign_in("ann", "a guess")
    assert "Try again in 4 seconds" in text_of(visitor.sign_in("ann"))
    clock[0] += 4
    assert visitor.sign_in("ann").status_code == 303


@pytest.mark.parametrize("cause", ["idle", "removed", "new password"])
def test_a_sign_in_ends(lab, clock, cause):
    visitor = Visitor(lab, "editor")
    visitor.site.accounts.add("other", role=Role.approver, password=PASSWORD)
    for _ in range(2):
        clock[0] += 29 * 60
        assert visitor.get("/settings/you").status_code == 200
    if cause == "idle":
        clock[0] += 31 * 60
    elif cause == "removed":
        Accounts(lab).remove("editor")
    else:
        Accounts(lab).change("editor", password="another few words")
    assert visitor.get("/settings/you").location == "/sign-in?then=/settings/you"


def test_what_was_typed_outlives_the_sign_in_but_for_passwords(lab, clock):
    visitor = Visitor(lab, "approver")
    clock[0] += 31 * 60
    typed = {"full_name": "Bo <Berg>", "new_password": "not to be echoed"}
    reply = visitor.post("/settings/accounts", typed, headers={"Origin": "http://localhost"})
    assert 'name="full_name" value="Bo &lt;Berg&gt;"' in reply.text
    assert "echoed" not in reply.text


@pytest.mark.parametrize("then", ["//elsewhere.example", "https://elsewhere.example", "/\\elsewhere.example", "/\t/x"])
def test_signing_in_leads_only_into_the_workbench(lab, then):
    reply = signed_out(lab).post("/sign-in", {"name": "ann", "password": PASSWORD}, query_string={"then": then})
    assert reply.location == "/"


def test_an_approver_manages_others_and_stays_one(lab):
    visitor = Visitor(lab, "approver")
    passwords = {"new_password": PASSWORD, "repeated_password": PASSWORD}
    visitor.post("/settings/accounts", {"name": "bo", "full_name": "Bo Berg", "role": "reader", **passwords})
    again = visitor.post("/settings/accounts", {"name": "BO", "full_name": "Other", "role": "editor", **passwords})
    assert "There is an account called BO already." in text_of(again)
    visitor.post("/settings/account?name=bo", {"role": "editor"})
    visitor.post("/settings/account?name=approver", {"role": "reader"})
    visitor.post("/settings/account/remove?name=approver")
    assert [(account.name, account.role) for account in Accounts(lab).read().accounts] == [
        ("approver", "approver"),
        ("bo", "editor"),
    ]
    wrong = visitor.post("/settings/you", {"password": "not the password", **passwords})
    assert "The password is wrong." in text_of(wrong)


def test_an_upload_over_the_limit_is_told_so(lab):
    visitor = Visitor(lab)
    reply = visitor.client.post(
        "/settings/accounts", data={"a": "b"}, environ_overrides={"CONTENT_LENGTH": "200000001"}
    )
    assert (reply.status_code, "at most 200 MB" in reply.text) == (413, True)


def test_qcmu_user_keeps_accounts_outside_the_lab_under_scrypt(lab, monkeypatch):
    def user(*arguments, password=PASSWORD):
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{password}\n"))
        return qcmu("user", arguments[0], lab, *arguments[1:])

    assert "at least 12 characters" in user("add", "ann", "--role", "editor", password="short").err
    assert user("add", "ann", "--role", "editor", "--full-name", "Ann Lee").code == 0
    assert user("change", "ann", "--role", "approver").code == 0
    assert user("look-up", "--open").code == 0
    assert re.search(r"ann +approver +Ann Lee\nThe look-up is open", user("list").out)
    path = Accounts(lab).path
    assert lab not in path.parents
    assert ('"scrypt:' in path.read_text(), PASSWORD in path.read_text()) == (True, False)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600 or path.drive
    assert "inside the lab folder" in user("add", "bo", "--role", "reader", "--accounts", lab / "a.json").err
    assert user("remove", "ann").code == 0
    assert "no account called ann" in user("remove", "ann").err


def test_other_machines_get_in_only_with_accounts_and_tls(lab):
    """Nothing listens here: `site_for` only decides."""
    with pytest.raises(UsageError, match="only with accounts"):
        site_for(lab, proxy="https://mu.example.org")
    with pytest.raises(UsageError, match="only with accounts"):
        site_for(lab, host="192.0.2.1")
    Accounts(lab).add("ann", role=Role.approver, password=PASSWORD)
    with pytest.raises(UsageError, match="only over TLS"):
        site_for(lab, host="192.0.2.1")
    with pytest.raises(UsageError, match="such as https://"):
        site_for(lab, proxy="http://mu.example.org")

    visitor = Visitor(site=site_for(lab, proxy="https://MU.example.org/"), enter=False)
    fields = {"name": "ann", "password": PASSWORD}
    assert visitor.post("/sign-in", fields, headers={"Origin": "http://localhost"}).status_code == 403
    assert (
        "Secure" in visitor.post("/sign-in", fields, headers={"Origin": "https://mu.example.org"}).headers["Set-Cookie"]
    )
    Accounts(lab).remove("ann")
    assert visitor.get("/?key=None").location.startswith("/sign-in")


def test_it_serves_over_tls_with_the_labs_certificate(lab, tmp_path, serve):
    key, name, now = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=t"), datetime.now(UTC)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
    builder = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName("localhost")]), critical=False)
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    certificate = Path(tmp_path, "server.pem")
    certificate.write_bytes(builder.sign(key, hashes.SHA256()).public_bytes(pem) + private)
    address = urlsplit(serve(lab, certificate).address)
    connection = HTTPSConnection(address.netloc, context=ssl.create_default_context(cafile=certificate))
    connection.request("GET", f"/?{address.query}")
    reply = connection.getresponse()
    assert (address.scheme, reply.status, "Secure" in reply.headers["Set-Cookie"]) == ("https", 303, True)
    connection.close()


def test_a_large_request_from_somebody_signed_out_is_not_read(lab):
    body = io.BytesIO(b"a" * 3_000_000)
    reply = signed_out(lab).client.post("/sign-in", input_stream=body, content_type="application/x-www-form-urlencoded")
    assert (reply.status_code, "Sign in as an editor" in reply.text, body.tell()) == (403, True, 0)
