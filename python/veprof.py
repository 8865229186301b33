"""Regions, marks and counters for veprof. Outside `veprof run`, they do nothing.

with veprof.region("solve"):
    ...

@veprof.region
def assemble():
    ...
"""

import contextlib
import ctypes

__all__ = ["counter", "mark", "pause", "region", "resume"]

# PyDLL keeps the GIL, so that a region never causes a switch of threads.
_process = ctypes.PyDLL(None)


def _find(name, *argument_types):
    function = getattr(_process, "veprof_" + name, None)
    if function is None:
        return lambda *arguments: None
    function.argtypes = argument_types
    function.restype = None
    return function


_begin = _find("region_begin", ctypes.c_char_p)
_end = _find("region_end", ctypes.c_char_p)
_mark = _find("mark", ctypes.c_char_p)
_counter = _find("counter", ctypes.c_char_p, ctypes.c_double)
_pause = _find("pause")
_resume = _find("resume")


def _encode(name):
    return str(name).encode("utf-8", "backslashreplace")


class _Region(contextlib.ContextDecorator):
    def __init__(self, name):
        self._name = _encode(name)

    def __enter__(self):
        _begin(self._name)
        return self

    def __exit__(self, *exception):
        _end(self._name)


def region(name):
    """A context manager and decorator. As a bare decorator, it takes the function's name."""
    if callable(name):
        return _Region(getattr(name, "__qualname__", name))(name)
    return _Region(name)


def mark(name):
    """Puts an instant on the timeline."""
    _mark(_encode(name))


def counter(name, value):
    """Adds a point to the curve of that name."""
    _counter(_encode(name), float(value))


def pause():
    """Stops recording until `resume`."""
    _pause()


def resume():
    """Starts recording again."""
    _resume()
