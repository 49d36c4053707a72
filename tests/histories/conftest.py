"""Which seeds' histories are played."""

from tests.support.seeds import seeds

# One for each of the world's boundaries.
# The last has tests to come, and revises a numbered outage during a mistaken sale.
USUAL_SEEDS = "1,3,8"


def pytest_addoption(parser):
    parser.addoption("--seeds", default=USUAL_SEEDS, help="the histories to play, such as 3, 1-10 or 2,5-7")


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", seeds(metafunc.config.getoption("--seeds")))
