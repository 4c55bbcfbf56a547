"""Signals while a simulation steps: they stop it between two steps, and never in the middle of the script's code."""

import signal
import threading
from types import FrameType, TracebackType

from . import _engine

# The reason to stop that is no signal. A signal's number is higher, and so takes precedence.
ASKED = 1

_DEFAULTS = (signal.SIG_DFL, signal.default_int_handler)


def are_handled_here() -> bool:
    """Whether this is the thread on which Python runs signals' handlers."""
    return threading.current_thread() is threading.main_thread()


class Deferred:
    """Within this, those of some signals that have no handler of the script's own ask the engine to stop.

    On leaving, Ctrl-C raises KeyboardInterrupt and SIGTERM raises SystemExit, on every rank if any has had it.
    """

    def __init__(self, engine: _engine.Engine, signals: tuple[signal.Signals, ...]) -> None:
        self.engine = engine
        usual = {number: signal.getsignal(number) for number in signals if are_handled_here()}
        self.usual = {number: handler for number, handler in usual.items() if handler in _DEFAULTS}
        self.reasons: set[int] = set()

    def __enter__(self) -> set[int]:
        """Returns the reasons to stop, to which the caller adds the engine's."""
        self.engine.forget_stop()
        for number in self.usual:
            signal.signal(number, self._handle)
        return self.reasons

    def _handle(self, number: int, _frame: FrameType | None) -> None:
        # A second Ctrl-C does not wait.
        if number == signal.SIGINT and number in self.reasons:
            raise KeyboardInterrupt
        self.reasons.add(number)
        self.engine.stop(number)

    def __exit__(self, kind: type[BaseException] | None, _: BaseException | None, __: TracebackType | None) -> None:
        for number, handler in self.usual.items():
            signal.signal(number, handler)
        if kind is None and signal.SIGTERM in self.reasons:
            raise SystemExit(128 + signal.SIGTERM)
        if kind is None and signal.SIGINT in self.reasons:
            raise KeyboardInterrupt
