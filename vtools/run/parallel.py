"""One function over many tasks, on several processes, with results in order."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice
from typing import Any, TypeVar

from vtools.core.errors import VtoolsError
from vtools.core.messages import Message, capture_messages, say
from vtools.run.options import RunOptions

Task = TypeVar("Task")
Result = TypeVar("Result")
Submit = Callable[
    [Any], Callable[[], Any]
]  # a task in, and out a function that waits for its result

_function: Callable[[Any], Any]  # in a worker


def run_map(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    run: RunOptions,
    worth_sending: Callable[[Task], bool] = lambda task: True,
) -> Iterator[Result]:
    """On this machine's cores, or on a cluster."""
    if not run.scheduler:
        yield from ordered_map(function, tasks, run.workers, worth_sending)
        return
    from vtools.run.cluster import connected

    tasks = iter(tasks)
    with connected(run.scheduler, partial(with_messages, function)) as cluster:
        first = list(islice(tasks, 1))
        if first and not worth_sending(first[0]):
            yield from map(function, chain(_drained(first), tasks))
        else:
            yield from _in_order(cluster.submit, chain(_drained(first), tasks), cluster.room)


def ordered_map(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    workers: int,
    worth_sending: Callable[[Task], bool] = lambda task: True,
) -> Iterator[Result]:
    """Only a few tasks are in flight at once, so memory stays flat however many there are."""
    tasks = iter(tasks)
    first = list(islice(tasks, workers)) if workers > 1 else []
    if len(first) < 2 or not any(map(worth_sending, first)):
        yield from map(function, chain(_drained(first), tasks))
        return
    in_flight = 2 * len(first) + 1
    with _processes(function, len(first)) as submit:
        yield from _in_order(submit, chain(_drained(first), tasks), lambda: in_flight)


def _in_order(submit: Submit, tasks: Iterable[Any], room: Callable[[], int]) -> Iterator[Any]:
    pending: deque[Any] = deque()
    for task in tasks:
        pending.append(submit(task))
        while len(pending) >= room():
            yield _delivered(pending.popleft())
    while pending:
        yield _delivered(pending.popleft())


def with_messages(function: Callable[[Task], Result], task: Task) -> tuple[Result, list[Message]]:
    with capture_messages() as messages:
        return function(task), messages


def _delivered(wait: Callable[[], Any]) -> Any:
    result, messages = wait()
    for message in messages:
        say(*message)
    return result


def _drained(items: list[Task]) -> Iterator[Task]:
    while items:
        yield items.pop(0)


@contextmanager
def _processes(function: Callable[[Any], Any], workers: int) -> Iterator[Submit]:
    # A fork shares the function's data and the compiled kernels at no cost.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, context, _start_worker, (function, os.getpid()))
    try:
        yield lambda task: pool.submit(_work, task).result
    except BaseException as error:
        pool.shutdown(wait=False, cancel_futures=True)
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        if isinstance(error, BrokenProcessPool):
            raise VtoolsError("a worker was killed (out of memory? try a lower -j)") from error
        raise
    pool.shutdown()


def _start_worker(function: Callable[[Any], Any], parent: int) -> None:
    global _function
    _function = function
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # A worker that held the pipes open would hide its parent's death from the tools around it.
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()


def _follow(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def _work(task: Any) -> Any:
    return with_messages(_function, task)
