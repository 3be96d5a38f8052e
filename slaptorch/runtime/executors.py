"""Running jobs on any `concurrent.futures.Executor`, with each large input sent to a worker once."""

import multiprocessing
import pickle
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

from slaptorch.runtime.cores import core_count
from slaptorch.runtime.errors import InputError
from slaptorch.runtime.threads import in_new_thread

Shared = TypeVar("Shared")
Job = TypeVar("Job")
Outcome = TypeVar("Outcome")


def run_jobs(
    function: Callable[[Shared, Job], Outcome],
    groups: Iterable[tuple[Shared, Sequence[Job]]],
    executor: Executor | None,
) -> Iterator[tuple[Job, Outcome]]:
    """Yield each job with `function(shared, job)` as it finishes. Without an executor, jobs run here,
    one after another. If a job or an input fails, the other jobs' outcomes come before its error."""
    if executor is None:
        yield from ((job, function(shared, job)) for shared, jobs in groups for job in jobs)
        return
    running: dict[Future[Outcome], Job] = {}
    errors: list[BaseException] = []

    def collect(futures: Iterable[Future[Outcome]]) -> Iterator[tuple[Job, Outcome]]:
        for future in futures:
            job, error = running.pop(future), future.exception()
            if error is None:
                yield job, future.result()
            else:
                errors.append(error)

    with ExitStack() as cleanup:
        try:
            for shared, jobs in groups:
                handle = _handle(executor, shared, cleanup)
                running |= {executor.submit(_call, function, handle, job): job for job in jobs}
                yield from collect([future for future in running if future.done()])
        except InputError as error:
            errors.append(error)
        finally:
            cleanup.callback(lambda: [future.cancel() for future in running])
        yield from collect(as_completed(list(running)))
    if errors:
        raise errors[0]


def worker_count(executor: Executor) -> int:
    """How many jobs the executor runs at once. One that does not say is taken to be like this machine."""
    if client := getattr(executor, "_client", None):
        return max(1, sum(client.nthreads().values()))
    return int(getattr(executor, "_max_workers", 0)) or core_count()


def _handle(executor: Executor, shared: object, cleanup: ExitStack) -> object:
    """What to pass with each job in place of `shared`."""
    if client := getattr(executor, "_client", None):
        # As a task's result, unlike scattered data, it outlives the Dask worker that holds it.
        handle = client.submit(pickle.loads, pickle.dumps(shared), pure=False)
        cleanup.callback(handle.release)
        return handle
    if isinstance(executor, ProcessPoolExecutor):
        parcel = _Parcel(Path(cleanup.enter_context(tempfile.TemporaryDirectory()), "shared").as_posix())
        Path(parcel).write_bytes(pickle.dumps(shared))
        return parcel
    return shared


class _Parcel(str):
    """The path of a private file that a worker process on this machine loads once."""

    __slots__ = ()


@lru_cache(maxsize=2)
def _unpack(parcel: _Parcel) -> Any:
    return pickle.loads(Path(parcel).read_bytes())


def _call(function: Callable[[Any, Job], Outcome], handle: object, job: Job) -> Outcome:
    def work() -> Outcome:
        return function(_unpack(handle) if isinstance(handle, _Parcel) else handle, job)

    may_be_forked = multiprocessing.parent_process() and threading.current_thread() is threading.main_thread()
    return in_new_thread(work) if may_be_forked else work()


@contextmanager
def cluster(address: str | None) -> Iterator[Executor | None]:
    """An executor on the Dask scheduler at `address`, or None without an address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install slaptorch with its `cluster` extra") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler at {address!r}: {error}") from None
    with client:
        yield client.get_executor(pure=False)
