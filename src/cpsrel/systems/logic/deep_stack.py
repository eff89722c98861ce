"""Runs recursive native code on a thread whose stack is large enough for it."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

Result = TypeVar("Result")
# Every thread has this much, even on platforms with small stacks.
_ALWAYS_THERE = 2**19
_MEBIBYTE = 2**20
# The size of new threads' stacks is one setting for the whole process.
_SETTING = threading.Lock()


def with_stack(size: int, work: Callable[[], Result], abandon: Callable[[], None]) -> Result:
    """`abandon` must make `work` return soon. It is called on Ctrl-C."""
    if size <= _ALWAYS_THERE:
        return work()
    outcome = Future[Result]()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    with _SETTING:
        usual = threading.stack_size((size // _MEBIBYTE + 8) * _MEBIBYTE)
        try:
            threading.Thread(target=run).start()
        finally:
            threading.stack_size(usual)
    try:
        return outcome.result()
    except BaseException:
        abandon()
        raise
