"""``girderwatch run``."""

import logging
import signal
import threading
import time

import typer

from girderwatch.cli.output import SiteArgument

log = logging.getLogger("girderwatch")


def run(site_file: SiteArgument) -> None:
    """Run the service: receive, store, analyse, notify, and serve the page. It follows changes to SITE."""
    from girderwatch.service.supervisor import supervise

    logging.Formatter.converter = time.gmtime
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%SZ")
    for package in ("girderwatch", "ingest", "dashboards"):
        logging.getLogger(package).setLevel(logging.INFO)
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    supervise(site_file, stop)
    log.info("stopped")


def register(app: typer.Typer) -> None:
    app.command()(run)
