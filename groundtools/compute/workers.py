"""Run Monte Carlo jobs in this process, on every core, or on a Dask cluster.

A job carries its own seed, so results do not depend on the choice.
"""

import atexit
import gc
import importlib
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TypeVar

from threadpoolctl import threadpool_limits

from groundtools.errors import InputError, InputWarning

Result = TypeVar("Result")

#: This callback is given the name of a stage, the steps done, and the steps in all.
Progress = Callable[[str, int, int], None]

_MOST_ON_WINDOWS = 61  # `ProcessPoolExecutor` refuses more workers there.


@dataclass(frozen=True)
class Workers:
    """An executor with `count` workers, and a callback that is told of their progress.

    `Workers()` runs every job in the calling process.
    """

    executor: Executor | None = None
    count: int = 1
    progress: Progress | None = None

    def run(self, stage: str, jobs: Iterable[Callable[[], Result]], total: int) -> Iterator[Result]:
        """Yield the results of `total` jobs in order. Few are queued at once, to limit memory."""
        self.report(stage, 0, total)
        for done, result in enumerate(self._results(jobs), start=1):
            self.report(stage, done, total)
            yield result

    def start(self, job: Callable[[], Result]) -> Callable[[], Result]:
        """Start a job beside the caller's own work, and return a call that gives its result."""
        return job if self.executor is None else self.executor.submit(job).result

    def report(self, stage: str, done: int, total: int) -> None:
        if self.progress:
            self.progress(stage, done, total)

    def _results(self, jobs: Iterable[Callable[[], Result]]) -> Iterator[Result]:
        if self.executor is None:
            yield from (job() for job in jobs)
            return
        pending: deque[Future[Result]] = deque()
        for job in jobs:
            pending.append(self.executor.submit(job))
            if len(pending) > 3 * self.count:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


SERIAL = Workers()


@contextmanager
def start_workers(
    count: int | None = None, cluster: str | None = None, progress: Progress | None = None
) -> Iterator[Workers]:
    """Start `count` processes (one a core by default), or join the Dask scheduler at `cluster`.

    As with any process pool, a script that calls this needs `if __name__ == "__main__":`.

    Parameters
    ----------
    count : int, optional
        The number of processes. With 1, all runs in the caller's. Windows allows at most 61, so
        no more are started there.
    cluster : str, optional
        The address of a Dask scheduler, as in "tcp://host:8786". If it has no workers yet, a
        warning says so, and this waits for the first.
    progress : callable, optional
        A callback that is given the name of a stage, the steps done, and the steps in all.

    Yields
    ------
    Workers
        For the `workers` argument of the other calls. Results do not depend on it.

    Raises
    ------
    InputError
        If Dask is not installed, or no scheduler answers.
    """
    count = count or _cores()
    if sys.platform == "win32":
        count = min(count, _MOST_ON_WINDOWS)
    # Our matrices are small: BLAS threads would only fight the workers for the cores.
    with threadpool_limits(limits=1):
        if cluster:
            with _dask(cluster) as (executor, count):
                yield Workers(executor, count, progress)
        elif count == 1:
            yield Workers(None, 1, progress)
        else:
            with _processes(count) as pool:
                yield Workers(pool, count, progress)


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    """Yield a process pool that kills its running jobs on an error or on Ctrl-C."""
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker)
    # Before Python 3.14, a pool has no public way to stop its processes.
    processes, results = pool._processes, pool._result_queue._writer  # type: ignore[attr-defined]
    try:
        with _signals_held_back():
            for _ in range(count):  # Start them now, while the caller is still importing.
                pool.submit(int)
        yield pool
        pool.shutdown(cancel_futures=True)
    except BaseException:
        with _signals_held_back():
            for process in list(processes.values()):
                process.kill()
            # Without this, the pool could wait for ever for the rest of a result that was half
            # sent.
            results.close()
            pool.shutdown()
        raise


@contextmanager
def _signals_held_back() -> Iterator[None]:
    """Delay Ctrl-C until the block ends. A process that is started in the block never gets one."""
    held: list[int] = []

    def deliver() -> None:
        if held:
            signal.raise_signal(held[0])

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            stack.callback(deliver)
            for number in (signal.SIGINT, signal.SIGTERM):
                if callable(handler := signal.getsignal(number)):
                    signal.signal(number, lambda number, _: held.append(number))
                    stack.callback(signal.signal, number, handler)
        if hasattr(signal, "pthread_sigmask"):
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_worker() -> None:
    """Set up a worker process, which leaves Ctrl-C to its parent and exits when the parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threadpool_limits(limits=1)
    os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    # Collect garbage seldom, as the command line does. Going through the libraries' objects would
    # delay the worker's start and its end.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    # Import these now, while the caller is importing too.
    for library in ("scipy.fft", "scipy.ndimage", "scipy.optimize"):
        importlib.import_module(library)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def _dask(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a cluster needs Dask: install this package's 'cluster' extra") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers there ({error})") from None
    with client:
        if not client.nthreads():
            waiting = (
                f"{address}: the scheduler has no workers, so this waits for one. "
                f"Start it with `dask worker {address}`, or stop with Ctrl-C"
            )
            warnings.warn(waiting, InputWarning, stacklevel=2)
            client.wait_for_workers(1)
        yield client.get_executor(pure=False), max(1, sum(client.nthreads().values()))
