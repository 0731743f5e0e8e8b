"""qcmu serve"""

import contextlib
import signal
import threading
import webbrowser
from pathlib import Path
from typing import Annotated

import typer

from qcmu.model.errors import UsageError

AccountsFile = Annotated[
    Path | None,
    typer.Option("--accounts", metavar="FILE", help="The accounts' file. By default one among your own settings."),
]


def serve(
    lab: Annotated[Path, typer.Argument(metavar="[LAB]", help="A lab folder, or an empty or new one.")] = Path(),
    port: Annotated[
        int | None, typer.Option("--port", metavar="N", min=0, max=65535, help="By default 8750, or the next free one.")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    host: Annotated[
        str, typer.Option("--host", metavar="ADDRESS", help="Listen here. Beyond loopback it needs accounts and TLS.")
    ] = "127.0.0.1",
    certificate: Annotated[
        Path | None, typer.Option("--certificate", metavar="FILE", help="The server's TLS certificate, as PEM.")
    ] = None,
    key: Annotated[Path | None, typer.Option("--key", metavar="FILE", help="Its private key, as PEM.")] = None,
    proxy: Annotated[
        str | None, typer.Option("--proxy", metavar="URL", help="The https address of a proxy that stands in front.")
    ] = None,
    accounts: AccountsFile = None,
) -> None:
    """Open the workbench: the month's work in a browser."""
    from qcmu.workbench.serving import listen, site_for

    if key and not certificate:
        raise UsageError("--key needs --certificate.")
    site = site_for(lab, host=host, accounts=accounts, certificate=certificate, proxy=proxy)
    server = listen(site, host=host, port=port, certificate=certificate, key=key)
    print(f"The workbench for {site.live.root} is at\n\n  {server.address}\n", flush=True)
    print("Keep this window open while you work. Ctrl+C stops it.", flush=True)
    if not no_browser:
        # Some browsers do not return until they are closed.
        threading.Thread(target=webbrowser.open, args=(server.address,), daemon=True).start()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt):
        server.run()
