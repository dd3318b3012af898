"""Ending on a signal: at once, and with no partial file left."""

import os
import signal
import socket
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager

from kermack.partials import remove_partials

_clean_ups: list[Callable[[], None]] = []


@contextmanager
def stopped_by(*names: str) -> Iterator[None]:
    """Inside, each of these signals removes the partial files and ends the process: SIGINT with status 130.

    A signal that the system lacks, or that is ignored as under nohup, is left alone. So is every signal outside the
    main thread.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    known = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # None is a handler that Python did not install, and could not put back.
    numbers = [number for number in known if signal.getsignal(number) not in (signal.SIG_IGN, None)]
    with ExitStack() as stack:
        for number in numbers:
            stack.callback(signal.signal, number, signal.signal(number, lambda received, _: _stop(received)))
        stack.enter_context(_watching(numbers))
        yield


@contextmanager
def _watching(numbers: Collection[int]) -> Iterator[None]:
    """Python runs a handler only between its own instructions, and one call into a library can take seconds."""
    reader, writer = socket.socketpair()

    def watch() -> None:
        while received := reader.recv(1):
            if received[0] in numbers:
                _stop(received[0])

    with reader, writer:
        writer.setblocking(False)
        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        previous = signal.set_wakeup_fd(writer.fileno())
        try:
            yield
        finally:
            signal.set_wakeup_fd(previous)
            writer.shutdown(socket.SHUT_WR)
            watcher.join()


@contextmanager
def on_stop(clean_up: Callable[[], None]) -> Iterator[None]:
    """Inside, a signal that ends the process first calls ``clean_up``, perhaps from two threads at once."""
    _clean_ups.append(clean_up)
    try:
        yield
    finally:
        _clean_ups.remove(clean_up)


def _stop(number: int) -> None:
    remove_partials()
    try:
        for clean_up in _clean_ups[::-1]:
            clean_up()
        if number != signal.SIGINT:
            _restore_default(number)
            signal.raise_signal(number)
    finally:
        os._exit(128 + number)  # also for the first process of a container, which its own signal does not end


def _restore_default(number: int) -> None:
    if threading.current_thread() is threading.main_thread():
        signal.signal(number, signal.SIG_DFL)
    else:  # where signal.signal refuses
        import ctypes

        ctypes.pythonapi.PyOS_setsig(number, None)
