"""Where independent tasks run: on this machine's cores, or on a Dask cluster."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol, TypeVar

from geoqra.errors import Fault, InputError

Result = TypeVar("Result")
_CONNECT_TIMEOUT_S = 10


class Workers(Protocol):
    """Runs a function on each task. Results come in the tasks' order, so sums do not depend on timing."""

    def __call__(self, function: Callable[[Any], Result], tasks: Iterable[Any], /) -> Iterator[Result]: ...


def serial(function: Callable[[Any], Result], tasks: Iterable[Any], /) -> Iterator[Result]:
    return map(function, tasks)


@contextmanager
def workers(scheduler: str | None = None) -> Iterator[Workers]:
    """Yield local threads (the hot loops release the GIL), or the cluster at that address."""
    if scheduler is not None:
        with _cluster(scheduler) as run:
            yield run
        return
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    pool = ThreadPoolExecutor(cores)
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(Fault("A scheduler needs Dask", 'Run: pip install "dask[distributed]"')) from None
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        remedy = "Start one with `dask scheduler`, and give the address that it prints"
        raise InputError(Fault(f'No Dask scheduler answers at "{address}" ({error})', remedy)) from None

    def run(function: Callable[[Any], Result], tasks: Iterable[Any], /) -> Iterator[Result]:
        # Bound into the callable, a task is opaque to Dask, which would search its containers.
        futures = [client.submit(partial(function, task), pure=False) for task in tasks]
        while futures:
            yield futures.pop(0).result()

    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_TIMEOUT_S)
        except TimeoutError:
            raise InputError(
                Fault(f'The scheduler at "{address}" has no workers', "Start `dask worker`")
            ) from None
        yield run
