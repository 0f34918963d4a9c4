"""Submits the functions of `tasks` to a client's workers, and explains their failures."""

import pickle
import sys
import uuid
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any, NamedTuple

from .._native import VERSION


class ClusterError(RuntimeError):
    """A Dask cluster cannot do the work."""


class Arguments(NamedTuple):
    """Those of a task. The scheduler may lack this package, so it must see none of our objects."""

    # Futures, and data of built-in types or NumPy's.
    inputs: list[Any]
    # By name. They pass the scheduler as bytes.
    options: dict[str, Any]


def _entry() -> Callable[..., Any]:
    # A local function is pickled whole, so it reaches a worker that lacks the package.
    def nys_sink_task(version: str, name: str, options: bytes, inputs: list[Any]) -> Any:
        import importlib

        remedy = f"install nys-sink {version} on every worker"
        try:
            found = importlib.import_module("nys_sink").__version__
        except ImportError as error:
            raise ImportError(f"a worker cannot import nys_sink ({error}); {remedy}") from None
        if found != version:
            raise ImportError(f"a worker has nys-sink {found}, and this is {version}; {remedy}")
        try:
            task = getattr(importlib.import_module("nys_sink._dask.tasks"), name)
            return task(*inputs, **pickle.loads(options))
        except Exception:
            raise
        except BaseException as error:
            # A Rust panic is no `Exception`, and a Dask client would wait for it for ever.
            raise RuntimeError(f"nys-sink failed on a worker: {error!r}; report this bug") from None

    return nys_sink_task


class Workers:
    def __init__(self, client: Any) -> None:
        # A client can exist only if its owner has imported Dask.
        distributed = sys.modules.get("distributed")
        if distributed is None or not isinstance(client, distributed.Client):
            raise ValueError(
                f"client is {client!r}; give a dask.distributed.Client, which the extra "
                "nys-sink[dask] installs"
            )
        if client.asynchronous:
            raise ValueError("the client is asynchronous; give one with asynchronous=False")
        self._client = client
        self._distributed = distributed
        self._task = _entry()
        # A caller that is itself a task frees its thread, which our tasks may have to wait for.
        # Dask raises the first if it is none, and the second if it has done so already.
        with suppress(ValueError, KeyError):
            distributed.secede()
        if not self._nthreads():
            warnings.warn("the cluster has no workers yet; waiting for them", stacklevel=4)

    def check(self) -> None:
        if self._client.status != "running":
            raise ClusterError(
                f"the Dask client is {self._client.status}; pass a running one. A solution needs "
                "its client for its plan, unless it is pickled and loaded again"
            )

    def _nthreads(self) -> int:
        self.check()
        return sum(self._client.nthreads().values())

    def threads(self) -> int:
        return max(self._nthreads(), 1)

    def addresses(self) -> list[str]:
        self.check()
        return list(self._client.nthreads())

    def submit(self, name: str, *inputs: Any, **placement: Any) -> Any:
        """Data goes this way too. Unlike scattered data, it then outlives any worker."""
        import dask

        self.check()
        arguments = VERSION, name, pickle.dumps({}), [*inputs]
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"}):
            return self._client.submit(self._task, *arguments, key=_key(name), **placement)

    def submit_each(self, name: str, each: list[Arguments]) -> list[Any]:
        self.check()
        rows = ((VERSION, name, pickle.dumps(it.options), it.inputs) for it in each)
        prefix = _key(name)
        keys = [(prefix, number) for number in range(len(each))]
        return list(self._client.map(self._task, *zip(*rows, strict=True), key=keys))

    def result(self, future: Any, seconds: float) -> Any:
        """None if it is not ready in time. Fetching it then takes as long as it must."""
        self.check()
        try:
            if not future.done():
                future.exception(timeout=seconds)
            return future.result()
        except self._distributed.TimeoutError:
            return None
        except (ImportError, MemoryError) as error:
            raise ClusterError(str(error)) from None
        except (CancelledError, self._distributed.KilledWorker, OSError) as error:
            self.check()
            raise ClusterError(
                f"a task was lost for good ({error!r}); see the logs of the scheduler and the "
                "workers, and whether those have enough memory"
            ) from error

    def cancel(self, futures: Iterable[Any]) -> None:
        """Dask ends the tasks that nobody wants any more, and drops their results.

        Its own `cancel` breaks the connection if it meets a task that was released before.
        """
        for future in futures:
            future.release()


def _key(name: str) -> str:
    return f"nys_sink_{name}-{uuid.uuid4().hex}"
