"""What is special about the executor of a Dask client."""

import operator
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from slaptorch.runtime.errors import InputError


class DaskExecutor:
    """The executor from `client.get_executor`, with the client and the restrictions behind it."""

    def __init__(self, executor: Any) -> None:
        self._executor, self._client = executor, executor._client
        self._options: dict[str, Any] = getattr(executor, "_kwargs", {})
        # A client forgets its scheduler when it closes.
        self._address = getattr(self._client.scheduler, "address", None)

    @classmethod
    def behind(cls, executor: Executor) -> "DaskExecutor | None":
        """None for any other kind of executor."""
        return cls(executor) if hasattr(getattr(executor, "_client", None), "get_executor") else None

    @property
    def is_closed(self) -> bool:
        """Whether the client will never hear of a job again."""
        return bool(self._client.status == "closed")

    def thread_count(self) -> int:
        """The threads of the workers that the executor may use."""
        with self._connected():
            workers = self._client.sync(self._client.scheduler.identity)["workers"]
        return max(1, sum(about["nthreads"] for at, about in workers.items() if self._may_use(at, about)))

    def submitter(self, work: Callable[[Any], Any], cleanup: ExitStack) -> Callable[[Any], Future[Any]]:
        """What starts `work` on a job. `work` itself, which may be large, reaches each worker once.

        The scheduler unpickles every task. These are made of bytes and of functions from the standard
        library, so that it needs neither slaptorch nor a user's code.
        """
        from distributed.protocol.pickle import dumps  # which takes lambdas too

        with self._connected():
            # As a task's result, unlike scattered data, it outlives the worker that holds it.
            parcel = dumps(partial(_on_unpickled, work))
            handle = self._client.submit(pickle.loads, parcel, **self._options | {"pure": False})
        cleanup.callback(handle.release)

        def submit(job: object) -> Future[Any]:
            with self._connected():
                return self._executor.submit(operator.call, handle, dumps(job))

        return submit

    def cancellation(self) -> InputError:
        """Why a job was cancelled. Dask cancels them all when it loses its scheduler."""
        if self._client.status == "running":
            return InputError(
                f"the Dask scheduler at {self._address} cancelled a job, or was restarted; run again"
            )
        where = f" at {self._address}" if self._address else ""
        return InputError(
            f"the connection to the Dask scheduler{where} is lost; see that it is up, and run again"
        )

    def _may_use(self, address: str, worker: dict[str, Any]) -> bool:
        named, needs = self._options.get("workers"), self._options.get("resources") or {}
        if any(worker["resources"].get(resource, 0) < amount for resource, amount in needs.items()):
            return False
        if named is None or self._options.get("allow_other_workers"):
            return True
        names = {address, address.partition("://")[2], worker["host"], worker["name"]}
        return not names.isdisjoint([named] if isinstance(named, str | int) else named)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        if self._client.status != "running":
            raise self.cancellation()
        try:
            yield
        except Exception as error:  # Dask has no one type for a connection that is gone.
            if self._client.status == "running" and not isinstance(error, CancelledError):
                raise
            raise self.cancellation() from error


def _on_unpickled(work: Callable[[Any], Any], job: bytes) -> Any:
    return work(pickle.loads(job))
