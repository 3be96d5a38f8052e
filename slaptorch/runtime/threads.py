"""Running kernels, which release the GIL, on several cores."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self, TypeVar

from slaptorch.runtime.cores import core_count

T = TypeVar("T")


class ThreadPool:
    """Threads that last for one `with` block, so that none outlives a call or crosses a fork."""

    def __init__(self, workers: int | None = None) -> None:
        self.size = core_count(workers)
        self._helpers = ThreadPoolExecutor(max(1, self.size - 1), thread_name_prefix="slaptorch")

    def run(self, tasks: Sequence[Callable[[], T]]) -> list[T]:
        """Run all tasks, the calling thread taking a share, and return their results in order."""
        results: dict[int, T] = {}
        queue = iter(list(enumerate(tasks)))

        def drain() -> None:
            for index, task in queue:
                results[index] = task()

        helpers = [self._helpers.submit(drain) for _ in range(min(self.size, len(tasks)) - 1)]
        try:
            drain()
        finally:
            list(queue)  # After Ctrl-C, the helpers start nothing more.
            for helper in helpers:
                helper.result()
        return [results[index] for index in range(len(tasks))]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._helpers.shutdown()


def in_new_thread(work: Callable[[], T]) -> T:
    """`work()`, safe on either side of a fork.

    GNU OpenMP, which torch uses, keeps a team of helpers for each thread. A thread that comes through
    a fork waits for ever for helpers that did not. A new thread has no team yet.
    """
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="slaptorch", daemon=True).start()  # Ctrl-C does not wait for a daemon.
    return outcome.result()
