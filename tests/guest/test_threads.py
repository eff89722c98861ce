import threading

import pytest

from cpsrel.kernels.threads import run_tasks


def test_tasks_do_run_side_by_side_and_leave_no_thread():
    before, meeting = threading.active_count(), threading.Barrier(3, timeout=60)
    assert sorted(run_tasks(lambda _: meeting.wait(), range(3), 3)) == [0, 1, 2]
    assert threading.active_count() == before


@pytest.mark.parametrize("allowed", [0, 1])
def test_work_goes_on_when_no_more_threads_can_start(allowed, monkeypatch):
    real, left = threading.Thread.start, [None] * allowed

    def start(thread):
        if not left:
            raise RuntimeError("can't start new thread")
        left.pop()
        real(thread)

    monkeypatch.setattr(threading.Thread, "start", start)
    assert run_tasks(abs, range(-9, 0), 4) == list(range(9, 0, -1))


def test_the_first_tasks_error_reaches_the_caller():
    def fail_from_five(task):
        if task >= 5:
            raise ValueError(task)

    before = threading.active_count()
    with pytest.raises(ValueError, match=r"^5$"):
        run_tasks(fail_from_five, range(50), 3)
    assert threading.active_count() == before


def test_an_interrupt_drops_the_tasks_that_no_thread_has_begun(monkeypatch):
    joining, begun, real = threading.Event(), [], threading.Thread.join

    def work(task):
        begun.append(task)
        assert task == 0 or joining.wait(60)

    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(threading.Thread, "join", lambda thread: (joining.set(), real(thread)))
    with pytest.raises(KeyboardInterrupt):
        run_tasks(work, range(50), 2, interrupt)
    assert len(begun) <= 3
