"""Work on other threads that an interrupt can end.

Python runs signal handlers only on the main thread, and only between its own instructions. So a kernel calls
`checkpoint` five times a second (see `compiled.polling`), and the main thread never waits long without waking.
"""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from typing import TypeVar

T = TypeVar("T")
WAKE_EVERY = 0.1  # seconds; a signal does not end a wait on every system, nor if another thread receives it
_own = threading.local()


def checkpoint() -> None:
    """On the main thread, being called lets the signal handlers run. On a worker, it raises if the work is given up."""
    if (given_up := getattr(_own, "given_up", None)) and given_up.is_set():
        raise CancelledError


def on_threads(work: Callable[[int], T], items: Sequence[int], threads: int) -> list[T]:
    """``work`` for each item. The first exception, in their order, or an interrupt stops the rest and waits for it."""
    if threads == 1 or len(items) <= 1:
        return [work(item) for item in items]
    return _on_pool(work, items, threads)


def shielded(work: Callable[[], T]) -> T:
    """Short work that an interrupt must not break into. Signal handlers run meanwhile; their exceptions wait."""
    if threading.current_thread() is not threading.main_thread() or not threading.main_thread().is_alive():
        return work()
    return _on_pool(lambda _: work(), [0], 1)[0]


def _on_pool(work: Callable[[int], T], items: Sequence[int], threads: int) -> list[T]:
    given_up = threading.Event()
    pool = ThreadPoolExecutor(threads, initializer=setattr, initargs=(_own, "given_up", given_up))
    try:
        futures = [pool.submit(work, item) for item in items]
        wait(futures, WAKE_EVERY)  # a small batch then wakes this thread once, not for each item
        return [_result(future) for future in futures]
    finally:
        given_up.set()
        pool.shutdown(cancel_futures=True)


def _result(future: Future[T]) -> T:
    # Not result(timeout): its TimeoutError could not be told from one that an alarm's handler raises.
    while not future.done():
        wait([future], WAKE_EVERY)
    return future.result()
