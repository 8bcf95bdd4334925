"""Sync workers with prometheus_client in its multiprocess mode: each request hashes, and then blocks on another service."""

import hashlib
import os
import time

from prometheus_client import CollectorRegistry, Histogram, make_wsgi_app, multiprocess

WORK_SECONDS, CALL_SECONDS = (float(os.environ[name]) / 1000 for name in ("WORK_MS", "CALL_MS"))
BLOCK = bytes(32768)
LATENCY = Histogram("http_request_duration_seconds", "Latency.", ["status"], registry=None)

registry = CollectorRegistry()
multiprocess.MultiProcessCollector(registry)
page = make_wsgi_app(registry)

bind = f"{os.environ['HOST']}:{os.environ['PORT']}"
workers = int(os.environ["WORKERS"])


def app(environ, start_response):
    if environ["PATH_INFO"] == "/metrics":
        return page(environ, start_response)
    if environ["PATH_INFO"] != "/healthz":
        with LATENCY.labels("200").time():
            until = time.process_time() + WORK_SECONDS
            while time.process_time() < until:
                hashlib.sha256(BLOCK).digest()
            time.sleep(CALL_SECONDS * float(environ["QUERY_STRING"].removeprefix("size=") or 1))
    start_response("200 OK", [("Content-Length", "0")])
    return []
