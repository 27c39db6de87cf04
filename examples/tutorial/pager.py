"""Prints what Alertmanager sends it, in place of a service that would ring your phone."""

import json
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer


class Pager(BaseHTTPRequestHandler):
    def do_POST(self):
        page = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        for alert in page["alerts"]:
            print(f"PAGE ({alert['status']}): {alert['annotations']['summary']}", flush=True)  # noqa: T201
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass


host, port = sys.argv[1].split(":")
HTTPServer((host, int(port)), Pager).serve_forever()
