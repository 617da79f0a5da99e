import math

from hypothesis import given
from hypothesis import strategies as st

from saddlebench.pipeline.execution.driver.backlog import Backlog
from saddlebench.pipeline.execution.protocol import Job
from saddlebench.pipeline.spec import RunSpec


def backlog_of(sizes):
    return Backlog(Job(RunSpec(str(order), "", "", {}, memory_bytes=size), order) for order, size in enumerate(sizes))


def test_batches_grow_while_runs_are_short_and_shrink_towards_the_end():
    backlog, sizes = backlog_of([0] * 1000), []
    while batch := backlog.take(math.inf, workers=2):
        sizes.append(len(batch))
        backlog.learn(len(batch), 0.004 * len(batch))
    assert (sizes[:5], sizes[-3:], sum(sizes)) == ([1, 4, 16, 64, 125], [1, 1, 1], 1000)


def test_long_runs_go_singly():
    backlog = backlog_of([0] * 100)
    backlog.learn(1, 2.0)
    assert len(backlog.take(math.inf, workers=1)) == 1


@given(st.lists(st.integers(0, 100), max_size=40), st.randoms())
def test_every_job_is_done_once_and_only_where_it_fits(sizes, random):
    backlog, done = backlog_of(sizes), []
    backlog.learn(100, 0.1)
    for free in [random.randrange(100) for _ in range(20)] + [100] * 40:
        batch = backlog.take(free, workers=2)
        assert all(job.spec.memory_bytes <= free for job in batch)
        finished = random.randint(1, len(batch) or 1)
        done += batch[:finished]
        backlog.give_back(batch[finished:])
    assert sorted(job.order for job in done) == list(range(len(sizes)))
