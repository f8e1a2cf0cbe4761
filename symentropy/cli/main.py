"""The entry point: one line on stderr for every foreseen failure, and never a traceback."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from symentropy.cli.output import prepare_streams
from symentropy.cli.parser import parse
from symentropy.errors import AccuracyError, ParameterError, WorkerLost


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 if all is well, 1 if a check failed, and 2 for bad input."""
    prepare_streams()
    try:
        options = parse(sys.argv[1:] if arguments is None else arguments)
        prepare_streams(vars(options).get("format", "text"))
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _complain(f"warning: {message}", 0)  # type: ignore[assignment]
            status: int = import_module(f"symentropy.cli.commands.{options.command}").run(options)
        sys.stdout.flush()
        return status
    except ParameterError as error:
        return _complain(f"error: {error}", 2)
    except AccuracyError as error:
        return _complain(f"accuracy: {error}", 1)
    except WorkerLost as error:
        return _complain(f"error: {error}", 1)
    except KeyboardInterrupt:
        return _complain("interrupted", 130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains at exit
        return 141
    except OSError as error:
        return _complain(f"error: {error}", 2)


def _complain(message: str, status: int) -> int:
    print("symentropy:", " ".join(message.split()), file=sys.stderr)
    return status
