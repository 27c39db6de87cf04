"""Running the command line as a user does, but in this process, which saves the imports."""

import contextlib
import io
import json
import logging
import sys
from dataclasses import dataclass
from unittest import mock

from entrowatch.cli.main import main


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def json(self):
        """Each line of stdout, parsed."""
        return [json.loads(line) for line in self.out.splitlines()]


def entrowatch(*arguments):
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    code = 0
    with (
        mock.patch.object(sys, "argv", ["entrowatch", *map(str, arguments)]),
        mock.patch.object(logging.root, "handlers", []),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as stop:
            code = stop.code or 0
    return Result(code, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())
