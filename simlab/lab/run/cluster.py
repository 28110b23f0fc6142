"""Workers on an existing dask.distributed cluster. Specs go out and records come back: no disk is shared."""

import pickle
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any

import distributed

from analytic.errors import InvalidArgument
from simlab.lab.run.local import Backend
from simlab.lab.versions import code_version

_CONNECT_SECONDS = 10


class Cluster(Backend):
    lost = (distributed.KilledWorker,)

    def __init__(self, address: str | None, cells: int) -> None:
        """Connect to `address`, or with None use the active client and leave it open."""
        super().__init__(0)
        self.version = code_version()
        self._owns_client, self._cells, self._counted = address is not None, cells, 0.0
        self._client = distributed.default_client() if address is None else _connect(address)
        self._executor = self._client.get_executor(pure=False)

    def capacity(self) -> int:
        """A few tasks a core, however many cells there are, so the scheduler's memory stays bounded."""
        if time.monotonic() - self._counted > 1:  # workers come and go
            self._counted = time.monotonic()
            try:
                self.cores = sum(self._client.nthreads().values())
            except Exception as error:
                raise _scheduler_lost() from error
        return 2 * self.cores + 2

    def threads(self, share: float, waiting: int) -> int | None:
        """With fewer cells than cores, each spreads its blocks of paths over the cluster."""
        return None if self._cells < self.cores else 1

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """The batch goes as bytes, which a worker opens only once it is known to have our code."""
        batch, *rest = arguments
        return self._executor.submit(function, pickle.dumps(batch), *rest)

    def result(self, future: Future[Any]) -> Any:
        try:
            return future.result()
        except distributed.KilledWorker:
            raise
        except (CancelledError, OSError) as error:
            raise _scheduler_lost() from error
        except Exception as error:  # a cell's own errors come back as records
            raise InvalidArgument(
                f"the cluster cannot run this experiment: {error}\n"
                "Install the same simlab, NumPy, SciPy and numba on the scheduler and on every worker."
            ) from error

    def close(self) -> None:
        self._executor.shutdown(wait=False)
        if self._owns_client:
            self._client.close()


def _connect(address: str) -> Any:
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InvalidArgument(f"scheduler {address} cannot be reached: {error}") from None


def _scheduler_lost() -> ConnectionError:
    return ConnectionError("the connection to the dask scheduler was lost")
