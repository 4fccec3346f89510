"""What a run reports on its way: progress in a terminal or a notebook, notes and warnings."""

import math
import sys
import threading
import time
from typing import Any

from ._errors import warn

_QUIET_SECONDS = 0.5  # a shorter run shows no progress
_BAR_WIDTH = 24
_STEADY_GROWTH = 1.25  # a step up to this many times the mean one counts as steady
_FURTHEST_FORECAST = 200  # the pace says nothing of more than this many times what has been done


def _is_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class _Text(str):
    """A notebook shows this without quotes."""

    def __repr__(self) -> str:
        return str(self)


class Listener:
    """With `shown=None`, progress is shown in a terminal or a notebook, and only from the main thread."""

    def __init__(self, shown: bool | None) -> None:
        self._is_notebook = _is_notebook()
        if shown is None:
            is_watched = self._is_notebook or (sys.stderr is not None and sys.stderr.isatty())
            shown = is_watched and threading.current_thread() is threading.main_thread()
        self._shown = shown
        self._started = time.monotonic()
        self._first = (self._started, math.inf, 0)  # the clock, the time and the steps at the first report of this run
        self._last_time = math.inf
        self._display: Any = None
        self._line = ""

    def __enter__(self) -> "Listener":
        return self

    def __exit__(self, *_: object) -> None:
        self._show("")

    def progress(self, reached: float, end: float, step: float, steps: int) -> None:
        now = time.monotonic()
        if reached < self._last_time:
            self._first = (now, reached, steps)
        self._last_time = reached
        if not self._shown or now - self._started < _QUIET_SECONDS:
            return
        if math.isinf(end):
            return self._show(f"t = {reached:.3e} on the way to the steady state, step {step:.1e}")
        line = (
            f"{'█' * int(_BAR_WIDTH * reached / end):░<{_BAR_WIDTH}} {reached / end:4.0%} t = {reached:.3e} of {end:g}"
        )
        elapsed, done, taken = now - self._first[0], reached - self._first[1], steps - self._first[2]
        # Early in a run whose steps grow, the pace so far would promise hours for a matter of seconds.
        if end - reached <= _FURTHEST_FORECAST * done > 0 and (
            taken * step <= _STEADY_GROWTH * done or end - reached <= 3 * done
        ):
            line += f", {elapsed * (end - reached) / done:.0f} s left"
        self._show(line)

    def note(self, text: str) -> None:
        if self._shown:
            self._show("")
            print(text, file=sys.stdout if self._is_notebook else sys.stderr, flush=True)

    def warning(self, text: str, kind: str) -> None:
        self._show("")
        warn(text, kind)

    def _show(self, line: str) -> None:
        if line == self._line:
            return
        if not self._is_notebook:
            print(f"\r{line:{len(self._line)}}", end="" if line else "\r", file=sys.stderr, flush=True)
        elif self._display is None:
            from IPython.display import display

            self._display = display(_Text(line), display_id=True)
        else:
            self._display.update(_Text(line))
        self._line = line
