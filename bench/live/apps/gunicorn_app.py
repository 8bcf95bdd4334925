"""Sync workers with prometheus_client in its multiprocess mode: each request hashes, and then blocks on another service."""

import hashlib
import os
import struct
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


# Each worker keeps its true busy time in a file, which only the benchmark reads.
def post_fork(server, worker):
    worker.busy_seconds = 0
    worker.busy_file = os.open(f"{os.environ['PROMETHEUS_MULTIPROC_DIR']}/{worker.pid}.busy", os.O_CREAT | os.O_WRONLY)


def pre_request(worker, request):
    worker.started = time.monotonic()


def post_request(worker, request, environ, response):
    worker.busy_seconds += time.monotonic() - worker.started
    os.pwrite(worker.busy_file, struct.pack("<d", worker.busy_seconds), 0)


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
