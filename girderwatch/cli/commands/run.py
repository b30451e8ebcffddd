"""``girderwatch run``."""

import logging
import signal
import threading
import time

import typer

from girderwatch.cli.output import SiteArgument

log = logging.getLogger("girderwatch")


def run(site_file: SiteArgument) -> None:
    """Run the service: receive, store, analyse, notify, and serve the page. Ctrl-C stops it."""
    from girderwatch.service.service import Service
    from girderwatch.site.load import load_site

    site = load_site(site_file)
    logging.Formatter.converter = time.gmtime
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%SZ")
    for package in ("girderwatch", "ingest", "dashboards"):
        logging.getLogger(package).setLevel(logging.INFO)
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    with Service(site) as service:
        if site.mqtt is None:
            log.warning(
                "no [mqtt] table: an embedded broker, fit only for trying out, is at %s", service.broker.label
            )
        if not site.notify:
            log.warning("no [[notify]] table: alarms are stored and shown, but nobody is told")
        log.info("watching %d bridge(s); the page is at %s", len(site.bridges), service.web_url)
        while not stop.wait(1):
            pass
    log.info("stopped")


def register(app: typer.Typer) -> None:
    app.command()(run)
