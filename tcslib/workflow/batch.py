"""Run independent jobs on all cores or on Dask, saving each so that a study can resume."""

import functools
import inspect
import multiprocessing
import os
import threading
import warnings
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from typing import Any

from .. import checks, errors
from ..cautions import Caution, recorded, warn
from ..display.progress import progress_bar, progress_shown
from ..errors import InputError, TcsError
from ..kernels.threads import start_method_left_open, thread_count
from .cache import Outcome, Store, job_key, solver_version

# Warning filters and BLAS limits belong to the whole process, so a Dask worker with several
# threads runs one job at a time and gives it all of them.
_ONE_JOB_PER_PROCESS = threading.Lock()

_Calls = Mapping[int, Callable[[], Any]]  # By position among the jobs.


def run_all(
    function: Callable[..., Any],
    jobs: Sequence[Mapping[str, Any]],
    *,
    cache: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: str | None = None,
) -> list[Any]:
    """Call `function` once for each job, in parallel.

    The results are those of ``[function(**job) for job in jobs]``, to the bit, for any number of
    workers. Warnings raised by jobs are raised again here, also for results saved earlier.

    Parameters
    ----------
    function : callable
        Any function, also one that is defined in a notebook.
    jobs : sequence of dict
        The keyword arguments of each call.
    cache : str or path, optional
        A folder in which each finished job is saved, and looked for next time. A result is reused
        only while the function, its arguments, tcslib's solvers and the numerical libraries are
        unchanged. For a function of your own, that includes its code and the global variables that
        it names. With ``TCSLIB_FRESH=1`` in the environment, saved results are overwritten.
    workers : int, optional
        The most local processes to use; by default one per core. Spare cores go to threads.
    scheduler : str, optional
        The address of a Dask scheduler, such as ``tcp://127.0.0.1:8786``. Without one, the jobs run
        on this machine.
    progress : str, optional
        The label of a progress bar. There is no bar without one. The jobs show no bars of their
        own, which would overwrite one another.

    Returns
    -------
    list
        What each call returned, in the order of `jobs`.

    Examples
    --------
    >>> import tcslib as tcs
    >>> network = tcs.toy_network()
    >>> def market_price(beta):
    ...     scheme = tcs.Scheme(network.charge, credits=660)
    ...     return round(tcs.credit_equilibrium(network, scheme, tcs.Perception(beta)).price, 3)
    >>> tcs.run_all(market_price, [{"beta": 0.0}, {"beta": 0.5}], workers=1)
    [1.029, 1.292]
    """
    if workers is not None:
        workers = checks.whole("workers", workers, 1)
    inputs = [_with_defaults(function, job) for job in jobs]
    store = Store(cache) if cache else None
    keys = [job_key(function, arguments) for arguments in inputs] if store else []
    done: dict[int, Outcome] = {}
    if store:
        done = {i: saved for i, key in enumerate(keys) if (saved := store.load(key))}
    calls = {i: functools.partial(function, **job) for i, job in enumerate(jobs) if i not in done}
    if calls:
        finished = _on_dask(calls, scheduler) if scheduler else _on_this_machine(calls, workers)
        with progress_bar(progress, len(jobs), len(done)) as bar, closing(finished):
            for i, outcome in finished:
                if store:
                    store.save(keys[i], outcome)
                done[i] = outcome
                bar.update()
    outcomes = [done[i] for i in range(len(jobs))]
    for caution in dict.fromkeys(each for outcome in outcomes for each in outcome.cautions):
        _repeat(caution)
    return [outcome.value for outcome in outcomes]


def usable_cores() -> int:
    """The machine's cores, or as many of them as ``NUMBA_NUM_THREADS`` allows."""
    import joblib

    # Inside a job, numba's count is that job's share, so nested batches stay within it.
    return min(joblib.cpu_count(), thread_count())


def _repeat(caution: Caution) -> None:
    """Raise a job's warning: tcslib's own at the caller's line, and any other where it arose."""
    if caution.category.__module__ == errors.__name__:
        warn(caution.text, caution.category)
    else:
        warnings.warn_explicit(caution.text, caution.category, caution.file, caution.line)


def _with_defaults(function: Callable[..., Any], job: Mapping[str, Any]) -> dict[str, Any]:
    try:
        bound = inspect.signature(function).bind(**job)
    except TypeError as error:
        name = getattr(function, "__name__", "the function")
        raise InputError(f"A job does not fit the arguments of {name}: {error}.") from None
    bound.apply_defaults()
    return dict(bound.arguments)


def _run(i: int, call: Callable[[], Any], threads: int) -> tuple[int, Outcome]:
    """One job, on `threads` numba threads and one BLAS thread: BLAS sums depend on the count."""
    import numba
    import scipy.linalg  # noqa: F401  (only a BLAS that is already loaded can be limited)
    from threadpoolctl import threadpool_limits

    threads_before = thread_count()
    numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))  # type: ignore[attr-defined]
    try:
        with threadpool_limits(1, "blas"), progress_shown(False), recorded() as cautions:
            value = call()
    finally:
        numba.set_num_threads(threads_before)
    return i, Outcome(value, cautions)


def _on_this_machine(
    calls: _Calls, workers: int | None
) -> Generator[tuple[int, Outcome], None, None]:
    import joblib

    cores = usable_cores()
    workers = min(workers or cores, cores, len(calls))
    if workers == 1 or multiprocessing.current_process().daemon:
        yield from (_run(i, call, cores) for i, call in calls.items())
        return
    threads = cores // workers
    with start_method_left_open(), joblib.parallel_config("loky", inner_max_num_threads=threads):
        pool = joblib.Parallel(
            workers, return_as="generator_unordered", batch_size=1, max_nbytes=None
        )
        # Closing this generator early, as on Ctrl-C, kills the workers.
        yield from pool(joblib.delayed(_run)(i, call, threads) for i, call in calls.items())


def _on_dask(calls: _Calls, address: str) -> Generator[tuple[int, Outcome], None, None]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise TcsError("A scheduler needs Dask: pip install distributed") from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Give its address as "
            "tcp://host:port, or leave scheduler empty to run on this machine."
        ) from None
    with client:  # Leaving it cancels the jobs that have not started.
        futures = [
            client.submit(_run_on_worker, i, call, solver_version(), pure=False)
            for i, call in calls.items()
        ]
        for future in as_completed(futures, loop=client.loop):
            yield future.result()


def _run_on_worker(i: int, call: Callable[[], Any], version: str) -> tuple[int, Outcome]:
    from distributed import get_worker

    if version != solver_version():
        raise TcsError(
            "A Dask worker has another version of tcslib or of a numerical library. "
            "Restart the workers from the same checkout and environment as this process."
        )
    with _ONE_JOB_PER_PROCESS:
        return _run(i, call, get_worker().state.nthreads)
