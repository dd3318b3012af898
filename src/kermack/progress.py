"""How far long work has come. Nothing is shown unless a caller asks with `shown`, and the work takes a while."""

import html
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")
Advance = Callable[[int], None]
AFTER, EVERY = 1.0, 0.2  # seconds


class Bar:
    """One line on the terminal, which goes when it is closed."""

    def __init__(self) -> None:
        from rich import console, progress

        self._bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TextColumn("{task.fields[count]}", markup=False),
            progress.TimeElapsedColumn(),
            console=console.Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            refresh_per_second=4,
        )
        self._task = self._bar.add_task("", total=None, count="")
        self._bar.start()
        self._bar.console.show_cursor()  # a killed process could not bring it back

    def update(self, label: str, done: int, total: int | None) -> None:
        self._bar.tasks[0].total, self._bar.tasks[0].finished_time = total, None
        self._bar.update(self._task, description=label, completed=done, count=_count(done, total))

    def print_above(self, text: str) -> None:
        self._bar.console.out(text, highlight=False)

    def close(self) -> None:
        self._bar.stop()


class _NotebookBar:
    def __init__(self) -> None:
        self._handle = sys.modules["IPython.display"].display({"text/plain": ""}, raw=True, display_id=True)

    def update(self, label: str, done: int, total: int | None) -> None:
        words = f"{label} {_count(done, total)}"
        bar = f'<progress value="{done}" max="{total}"></progress>' if total else "<progress></progress>"
        self._handle.update({"text/html": f"{bar} {html.escape(words)}", "text/plain": words}, raw=True)

    def close(self) -> None:
        self._handle.update({"text/html": "", "text/plain": ""}, raw=True)


def _count(done: int, total: int | None) -> str:
    return f"{done:,} of {total:,}" if total else ""


def _kind_of_bar() -> Callable[[], Any] | None:
    shell = sys.modules["IPython"].get_ipython() if "IPython.display" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _NotebookBar
    return Bar if sys.stderr is not None and sys.stderr.isatty() else None


class _Display:
    def __init__(self, kind: Callable[[], Any]) -> None:
        self.kind, self.bar, self.busy = kind, None, False
        self.due, self.lock = time.monotonic() + AFTER, threading.Lock()

    def update(self, label: str, done: int, total: int | None) -> None:
        if time.monotonic() >= self.due:
            self.bar = self.bar or self.kind()
            self.bar.update(label, done, total)
            self.due = time.monotonic() + EVERY

    def clear(self) -> None:
        if self.bar:
            self.bar.close()
            self.bar = None


_display: ContextVar[_Display | None] = ContextVar("display", default=None)


@contextmanager
def shown() -> Iterator[None]:
    """Inside, tasks get a bar on a terminal or in a notebook."""
    kind = None if _display.get() else _kind_of_bar()
    if kind is None:
        yield
        return
    token = _display.set(display := _Display(kind))
    try:
        yield
    finally:
        _display.reset(token)
        display.clear()


def make_room() -> None:
    """Take the bar away before something else is printed. It comes back with the next step."""
    if display := _display.get():
        display.clear()


@contextmanager
def task(label: str, total: int | None, worth_showing: bool = True) -> Iterator[Advance]:
    """Gives a function, for any thread, that counts further steps as done. A task inside another shows nothing."""
    display = _display.get()
    if display is None or display.busy or not worth_showing:
        yield lambda _: None
        return
    done = 0

    def advance(steps: int) -> None:
        nonlocal done
        with display.lock:
            done += steps
            display.update(label, min(done, total or done), total)

    display.busy = True
    try:
        advance(0)
        yield advance
    finally:
        display.busy = False


def track(items: Iterable[T], label: str, total: int | None = None) -> Iterator[T]:
    with task(label, len(items) if isinstance(items, Sized) else total) as advance:
        for item in items:
            yield item
            advance(1)
