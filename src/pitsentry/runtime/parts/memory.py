"""Giving freed memory back. glibc keeps each thread's high-water mark, so every backlog would leave its trace."""

import ctypes
import sys

from pitsentry.runtime.running import Running


def attach(run: Running) -> None:
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        run.every(60, "memory", lambda: trim(0))
