"""The workbench on a port: who can reach it decides what it demands."""

import ipaddress
import re
import ssl
import threading
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from cheroot import wsgi
from cheroot.ssl.builtin import BuiltinSSLAdapter
from cryptography import x509

from qcmu.language.messages import say
from qcmu.model.errors import InputError, QcmuError, UsageError
from qcmu.workbench.accounts import Accounts
from qcmu.workbench.app import create_app
from qcmu.workbench.site import LOOPBACK_NAMES, Site
from qcmu.workflows.live import LiveLab

USUAL_PORTS = range(8750, 8760)
_THREADS = 24


@dataclass(frozen=True, slots=True)
class Server:
    site: Site
    address: str  # to open in a browser, with the secret if it needs one
    listener: wsgi.Server

    def run(self) -> None:
        """Until `stop`, or Ctrl+C. The lab is evaluated meanwhile, so that the first page need not wait so long."""
        threading.Thread(target=lambda: self.site.live.state().results, daemon=True).start()
        try:
            self.listener.serve()
        finally:
            self.stop()

    def stop(self) -> None:
        self.listener.stop()


def site_for(
    lab: Path,
    *,
    host: str = "127.0.0.1",
    accounts: Path | None = None,
    certificate: Path | None = None,
    proxy: str | None = None,
) -> Site:
    """Refuses to offer a lab to other machines without accounts, or without TLS."""
    if lab.exists() and not lab.is_dir():
        raise InputError(say("{file} is a file. Name a lab folder, or a new one.", file=str(lab)))
    site = Site(live=LiveLab(lab), accounts=Accounts(lab, accounts), tls=certificate is not None)
    site.names = (*LOOPBACK_NAMES, host, *(_names_in(certificate) if certificate else ()))
    if proxy:
        site.proxy = _https_origin(proxy)
        site.names += (urlsplit(site.proxy).hostname or "",)
    has_accounts = bool(site.accounts.read().accounts)
    if proxy or not _is_loopback(host):
        site.secret = None
        if not has_accounts:
            raise UsageError(
                say("Other machines may use the workbench only with accounts. Add one with qcmu user add.")
            )
        if not site.secure:
            raise UsageError(
                say("Other machines may use the workbench only over TLS. Give --certificate and --key, or --proxy.")
            )
    return site


def listen(
    site: Site,
    *,
    host: str = "127.0.0.1",
    port: int | None = None,
    certificate: Path | None = None,
    key: Path | None = None,
) -> Server:
    """With no port, the first free one of the usual ports. Port 0 is any free one."""
    app, refusal = create_app(site), ""
    for candidate in USUAL_PORTS if port is None else (port,):
        listener = wsgi.Server((host, candidate), app, _THREADS, server_name="qcmu", request_queue_size=64, timeout=60)
        listener.max_request_header_size = 64_000
        if certificate:
            listener.ssl_adapter = _tls(certificate, key)
        try:
            listener.prepare()
        except OSError as error:
            refusal = str(error)
            continue
        site.cookie = f"qcmu-{listener.bind_addr[1]}"
        return Server(site, _address(site, host, int(listener.bind_addr[1]), certificate), listener)
    raise QcmuError(say("The workbench cannot listen there ({cause}). Give another --port.", cause=refusal))


def _address(site: Site, host: str, port: int, certificate: Path | None) -> str:
    name = next((name for name in _names_in(certificate) if "*" not in name), host) if certificate else host
    origin = site.origin(f"[{name}]:{port}" if ":" in name else f"{name}:{port}")
    return f"{origin}/?key={site.secret}" if site.secret and not site.accounts.read().accounts else f"{origin}/"


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _https_origin(proxy: str) -> str:
    origin = proxy.lower().removesuffix("/").removesuffix(":443")
    if not re.fullmatch(r"https://([a-z0-9.-]+|\[[0-9a-f:]+\])(:\d+)?", origin):
        raise UsageError(say("--proxy is the address that people open, such as https://mu.example.org, with no path."))
    return origin


def _names_in(certificate: Path) -> list[str]:
    try:
        extensions = x509.load_pem_x509_certificate(certificate.read_bytes()).extensions
        names = extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except (OSError, ValueError, x509.ExtensionNotFound):
        problem = say("{file} is not a PEM certificate that names its host.", file=str(certificate))
        raise InputError(problem) from None
    return [*names.get_values_for_type(x509.DNSName), *map(str, names.get_values_for_type(x509.IPAddress))]


def _tls(certificate: Path, key: Path | None) -> BuiltinSSLAdapter:
    try:
        adapter = BuiltinSSLAdapter(str(certificate), str(key or certificate))
    except OSError:
        problem = say("{file} does not hold the certificate's private key.", file=str(key or certificate))
        raise InputError(problem) from None
    adapter.context.minimum_version = ssl.TLSVersion.TLSv1_2
    return adapter
