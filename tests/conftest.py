import gc
import os

# The tests already run on every core, where BLAS's own threads only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A thousand derivations share many expressions. Keeping them, and collecting less often, saves a sixth of the time.
os.environ.setdefault("SYMPY_CACHE_SIZE", "50000")
gc.set_threshold(100_000, 50, 100)


def pytest_addoption(parser):
    parser.addoption("--seeds", default="0:1", metavar="FIRST:STOP", help="the seeds of the random problems to draw")


def pytest_generate_tests(metafunc):
    if "draw_seed" in metafunc.fixturenames:
        metafunc.parametrize("draw_seed", range(*map(int, metafunc.config.getoption("seeds").split(":"))))
