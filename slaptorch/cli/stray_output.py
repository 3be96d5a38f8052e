"""Keeping what compiled libraries print out of a summary that a script will parse."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout

_STDOUT, _STDERR = 1, 2


@contextmanager
def python_only_stdout() -> Iterator[None]:
    """Send to stderr whatever is written to stdout other than through `sys.stdout`.

    HiGHS, the solver in SciPy, prints some of its notes from C++ whatever its options say.
    """
    sys.stdout.flush()
    with ExitStack() as restore:
        real = restore.enter_context(os.fdopen(os.dup(_STDOUT), "w", encoding=sys.stdout.encoding))
        if sys.stdout is sys.__stdout__:
            restore.enter_context(redirect_stdout(real))
        os.dup2(_STDERR, _STDOUT)
        restore.callback(os.dup2, real.fileno(), _STDOUT)
        # C buffers its output, which would otherwise come out at exit, after the summary.
        restore.callback(ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush, None)
        yield
