"""TLS and SASL/PLAIN in front of a broker, since neither test broker can be given users."""

import socket
import socketserver
import ssl
import struct
import subprocess
import threading
from contextlib import suppress

from tests.needs import program

_API_VERSIONS, _HANDSHAKE, _AUTHENTICATE = 18, 17, 36
_AUTHENTICATION_FAILED = 58


def _frame(stream):
    size = stream.read(4)
    if len(size) < 4:
        raise ConnectionError
    return stream.read(struct.unpack(">i", size)[0])


def _framed(body):
    return struct.pack(">i", len(body)) + body


class Gate:
    """Passes on the requests of clients that have logged in. `certificate` is its own CA."""

    def __init__(self, folder, username, password):
        self.certificate, key = folder / "gate.pem", folder / "gate.key"
        request = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=gate"]
        request += ["-addext", "subjectAltName=IP:127.0.0.1"]
        request += ["-out", self.certificate, "-keyout", key]
        subprocess.run([program("openssl"), *request], check=True, capture_output=True)
        self._context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self._context.load_cert_chain(self.certificate, key)
        self._login = f"\0{username}\0{password}".encode()
        self._server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), self._serve)
        self._server.daemon_threads = True
        self.address = f"127.0.0.1:{self._server.server_address[1]}"
        self.broker_port = None

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def _serve(self, connection, *_):
        with (
            suppress(OSError),
            self._context.wrap_socket(connection, server_side=True) as client,
            socket.create_connection(("127.0.0.1", self.broker_port)) as broker,
        ):
            requests, responses, admitted = client.makefile("rb"), broker.makefile("rb"), False
            while request := _frame(requests):
                api, version = struct.unpack(">hh", request[:4])
                if api == _HANDSHAKE:
                    response = request[4:8] + struct.pack(">hih", 0, 1, 5) + b"PLAIN"
                elif api == _AUTHENTICATE:
                    admitted = request.rstrip(b"\0").endswith(self._login)
                    response = request[4:8] + _verdict(version, admitted)
                elif admitted or api == _API_VERSIONS:
                    broker.sendall(_framed(request))
                    response = _frame(responses)
                else:
                    return
                client.sendall(_framed(response))


def _verdict(version, admitted):
    """A SaslAuthenticate response: an error code, no message, no bytes and no session limit."""
    error = 0 if admitted else _AUTHENTICATION_FAILED
    if version >= 2:
        return struct.pack(">bhbbqb", 0, error, 0, 1, 0, 0)
    return struct.pack(">hhi", error, -1, 0) + bytes(8 * version)
