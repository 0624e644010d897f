import sys

import pytest

from tests.world.relapses import RELAPSES
from tests.world.story import tell

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it deletes open lock files, which Windows forbids")


def check_seeds(first):
    lies = {seed: str(lie) for seed in range(first, first + 10) if (lie := tell(seed)[1])}
    assert lies == {}, "`python -m tests.world SEED` replays a seed"


@pytest.mark.parametrize("first", range(0, 60, 10))
@pytest.mark.sampled
def test_a_few_seeds(first):
    check_seeds(first)


@pytest.mark.sweep
@pytest.mark.parametrize("first", range(60, 300, 10))
def test_more_seeds(first):
    check_seeds(first)


@pytest.mark.sweep
def test_a_seed_replays_exactly():
    stories = [tell(seed)[0] for seed in range(8)]
    assert [tell(seed)[0] for seed in range(8)] == stories
    assert len(set(map(tuple, stories))) == 8


@pytest.mark.sweep
@pytest.mark.parametrize("name", RELAPSES)
def test_a_fault_that_is_put_back_is_found(name):
    put_back, kinds = RELAPSES[name]
    lies = (tell(seed, put_back)[1] for seed in range(1000))
    assert next(lie for lie in lies if lie).kind in kinds
