"""Running commands as a user would."""

import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

from pitsentry.cli.main import main

COMMAND = [sys.executable, "-m", "pitsentry"]


class Finished(NamedTuple):
    code: int
    out: str
    err: str


def pitsentry(*arguments):
    out, err, code = io.StringIO(), io.StringIO(), 0
    with redirect_stdout(out), redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as ending:
            code = ending.code or 0
    return Finished(code, out.getvalue(), err.getvalue())


def pitsentry_json(*arguments):
    finished = pitsentry(*arguments, "--json")
    assert finished.code == 0, finished.err
    return json.loads(finished.out)
