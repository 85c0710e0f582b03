"""Chains and replications on several processes, and on a local Dask cluster."""

import itertools
import os
import random
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings

import joblib
import numpy as np
import psutil
import pytest
from scipy import stats

import mcmclib as mc
from mcmclib.sampling import _parcels, _pool
from mcmclib.sampling._pool import Pool
from tests.harness import assert_mean

BY_THE_CLOCK = Pool._due


@pytest.fixture(autouse=True)
def _always_away(monkeypatch):
    """Send even these cheap calls to the workers, whatever the clock says."""

    def due(pool, account, items):
        ready = pool._crew is None or pool._crew.ready(2, patient=True)
        return ready and account.credit > -np.inf

    monkeypatch.setattr(Pool, "_due", due)
    monkeypatch.setattr(_pool, "_REST", 0)


@pytest.fixture
def trips(monkeypatch):
    """List the pickle of each trip."""
    made, real = [], Pool._trip

    def trip(pool, account, *others):
        results = real(pool, account, *others)
        made.append(account.packed)
        return results

    monkeypatch.setattr(Pool, "_trip", trip)
    return made


def walk(log_density, workers, draws=5, init=0.0):
    kernel = mc.RandomWalk(log_density, scale=1.0)
    return mc.sample(kernel, init, draws=draws, warmup=0, workers=workers, rng=1)


def normal():
    """Make a target from lambdas, which travel by value as a notebook's do."""
    return mc.Target(lambda x: -x @ x / 2, grad=lambda x: -x)


def blocks():
    target = mc.Target(
        lambda p: -(p["a"] ** 2) / 2 + np.log(p["b"]) - p["b"],
        grad=lambda p: {"a": -p["a"], "b": 1 / p["b"] - 1},
        bounds={"b": (0, None)},
    )
    parts = [mc.NUTS(target, step_size=0.5), mc.RandomWalk(target, scale=1.0).on("b")]
    return mc.Mixture(parts), {"a": 0.0, "b": 1.0}


def remembering():
    class Counter(mc.OneChainKernel):
        def step_one(self, state, rng):
            visits = state.hidden.get(self, 0) + 1
            after = state.moved({"x": rng.normal(visits)})
            return after.hiding({self: visits}), mc.Record({"visits": visits})

    return Counter(), 0.0


def births():
    kernel = mc.jump.BirthDeath(
        lambda theta: -theta @ theta / 2 - len(theta),
        (lambda rng: rng.normal(), lambda x: -(x**2) / 2),
        max_components=6,
    )
    return kernel, kernel.init([0.0])


KERNELS = {
    "tuned walk": lambda: (mc.RandomWalk(normal()), np.zeros(2)),
    "tuned NUTS": lambda: (mc.NUTS(normal()), np.zeros(2)),
    "MALA": lambda: (mc.MALA(normal(), step_size=0.5), np.zeros(2)),
    "mixture on bounded blocks": blocks,
    "hidden state": remembering,
    "birth and death": births,
}


def run(name, workers, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*Lengthen warmup")
        options = {"draws": 6, "warmup": 12, "rng": 1} | options
        return mc.sample(*KERNELS[name](), workers=workers, **options)


def assert_same(first, second):
    assert first == second
    np.testing.assert_equal(first.stats, second.stats)


def failing(rng):
    try:
        return {}["dose"]
    except KeyError as error:
        raise ValueError("no such column") from error


def by_value(function):
    """Copy a function out of this module, which a worker need not find."""
    return type(function)(function.__code__, {"__name__": "__main__"})


@pytest.mark.parametrize("name", KERNELS)
def test_draws_do_not_depend_on_the_workers(name):
    alone = run(name, 1)
    assert_same(alone, run(name, 2))
    last = next(iter(alone.values())).reshape(4, -1)
    assert len(np.unique(last, axis=0)) == 4


@pytest.mark.filterwarnings("ignore:.*Lengthen warmup")
def test_a_run_can_be_resumed_on_other_workers():
    longer = mc.resume(run("tuned NUTS", 2, draws=3), draws=3)
    assert_same(mc.resume(longer, draws=2, workers=2), run("tuned NUTS", 1, draws=8))


@pytest.mark.parametrize("name", ["tuned NUTS", "hidden state"])
@pytest.mark.filterwarnings("ignore:.*Lengthen warmup")
def test_tuned_chains_take_many_steps_on_each_trip(name, trips):
    first = run(name, 2, draws=1, thin=3)
    trips.clear()
    longer = mc.resume(first, draws=20, workers=2)
    assert 0 < len(trips) <= 15
    assert_same(longer, run(name, 1, draws=21, thin=3))


def test_steps_taken_in_advance_survive_an_interrupt():
    whole = run("hidden state", 1, draws=10)["x"]
    stops = [whole[:, 2]]

    def keep(x):
        if stops and np.array_equal(x, stops[0]):
            raise KeyboardInterrupt(stops.pop())
        return {"x": x}

    with pytest.warns(UserWarning, match="Interrupted after 2 of 9"):
        part = run("hidden state", 2, draws=9, keep=keep)
    # The step that was being stored is lost; the chain goes on from it.
    for _ in range(2):
        np.testing.assert_array_equal(mc.resume(part)["x"], np.delete(whole, 2, axis=1))


def test_each_chain_has_a_whole_generator_of_its_own(rng):
    class Spawning(mc.OneChainKernel):
        def step_one(self, state, rng):
            streams = [rng, *rng.spawn(1), *rng.spawn(1)]
            return state.moved(
                {"x": np.array([s.random() for s in streams])}
            ), mc.Record({})

    x = mc.sample(Spawning(), np.zeros(3), draws=500, warmup=0, rng=rng)["x"]
    assert len(np.unique(x)) == x.size
    assert stats.kstest(x.ravel(), "uniform").pvalue > 1e-6


def test_paths_come_back_for_the_player():
    here, away = (run("tuned NUTS", n, keep_records=True).records[-1] for n in (1, 2))
    assert here.marks(3)[0].kind == "path"
    np.testing.assert_equal(here.marks(3), away.marks(3))


def test_the_density_is_evaluated_in_other_processes():
    home = os.getpid()
    kernel = mc.RandomWalk(lambda x: -np.inf if os.getpid() == home else 0.0, 1.0)
    draws = mc.sample(kernel, 0.0, draws=3, warmup=0, workers=2, rng=1)
    assert draws.stats["accepted"].all()
    with pytest.raises(ValueError, match="log density is -inf"):
        mc.sample(kernel, 0.0, rng=1)


@pytest.mark.parametrize("name", ["tuned NUTS", "mixture on bounded blocks"])
def test_the_work_may_move_at_any_step(name, monkeypatch, trips):
    turns, due = itertools.cycle([True, False, False]), Pool._due
    monkeypatch.setattr(Pool, "_due", lambda *call: next(turns) and due(*call))
    assert_same(run(name, 2, draws=30), run(name, 1, draws=30))
    assert trips


@pytest.mark.parametrize(
    ("here", "in_a_worker", "fewest", "most"),
    [(1e-5, 1e-5, 0, 0), (0.01, 0.0, 2, 12), (0.01, 0.008, 185, 201)],
    ids=["cheap", "trips lose", "trips gain"],
)
def test_workers_get_the_work_only_while_it_pays(
    here, in_a_worker, fewest, most, monkeypatch, trips
):
    monkeypatch.setattr(Pool, "_due", BY_THE_CLOCK)
    monkeypatch.setattr(_pool, "perf_counter", itertools.count(0, here).__next__)
    monkeypatch.setattr(
        _pool,
        "call_all",
        lambda *call: _parcels.call_all(*call)._replace(seconds=in_a_worker),
    )
    with joblib.parallel_config(backend="threading"):
        draws = walk(lambda x: -(x**2), 2, draws=200)
    assert fewest <= len(trips) <= most
    assert draws == walk(lambda x: -(x**2), 1, draws=200)


def test_a_cheap_density_is_seldom_even_timed(monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(Pool, "_due", BY_THE_CLOCK)
    monkeypatch.setattr(_pool, "_REST", 50)
    monkeypatch.setattr(_pool, "perf_counter", lambda: 1e-6 * next(ticks))
    assert walk(lambda x: -(x**2), 2, draws=200) == walk(
        lambda x: -(x**2), 1, draws=200
    )
    assert 0 < next(ticks) < 20


def test_a_data_set_is_sent_once_and_nothing_is_left(trips, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    class Table(list):
        def __reduce__(self):
            packed.append(1)
            return list, (list(self),)

    y, table, packed = np.linspace(0, 2, 10**6), Table([1.0, 2.0]), []

    def log_density(x):
        y[0] = 0.0  # A worker may write to its copy.
        return -((x - y[::1000].mean() - table[0]) ** 2)

    assert walk(log_density, 2) == walk(log_density, 1)
    assert len(packed) == 1 < len(trips) and len(trips[0]) < 10_000
    assert not list(tmp_path.glob("mcmclib-*"))


def test_a_closure_made_at_each_step_is_never_stale(trips):
    class Shifting(mc.Kernel):
        def step(self, state, rng):
            shift = rng.normal()
            x = mc.Target(lambda x: x / 2 + shift).log_density_at(state.point)
            return state.moved({"x": x}), mc.Record({})

    here, away = (
        mc.sample(Shifting(), 0.0, draws=5, warmup=0, workers=n, rng=1) for n in (1, 2)
    )
    assert here == away and len(trips) == 5


def recording(folder, then):
    """Make a density that notes its process, and misbehaves far from the start."""

    def log_density(x):
        (folder / str(os.getpid())).touch()
        if abs(x) > 2:
            then()
        return 0.0

    return log_density


def assert_all_ended(folder):
    pids = {int(path.name) for path in folder.iterdir()} - {os.getpid()}
    assert len(pids) == 2 and not any(map(psutil.pid_exists, pids))


def test_a_worker_that_dies_ends_the_run(tmp_path):
    with pytest.raises(RuntimeError, match="A worker died"):
        walk(recording(tmp_path, lambda: os._exit(1)), 2, draws=1000)
    assert_all_ended(tmp_path)


@pytest.mark.skipif(os.name != "posix", reason="It sends a signal.")
def test_an_interrupt_does_not_wait_for_the_workers(tmp_path):
    home, once = os.getpid(), tmp_path / "once"
    (folder := tmp_path / "pids").mkdir()

    def interrupt():
        try:
            once.mkdir()
            os.kill(home, signal.SIGINT)
        finally:
            time.sleep(3600)

    with pytest.warns(UserWarning, match="Interrupted after"):
        part = walk(recording(folder, interrupt), 2, draws=1000)
    assert not part.complete
    assert_all_ended(folder)


def test_a_density_that_cannot_be_sent_is_explained():
    lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent to a worker"):
        walk(lambda x: float(lock.locked()), 2)
    with joblib.parallel_config(backend="threading"):
        assert mc.replicate(lambda rng: lock.locked(), 2, workers=2) == [False] * 2


def seeded_law():
    law = stats.norm()
    law.random_state = 5
    return lambda rng: law.rvs()


STRAYS = {
    "a Generator": lambda: lambda rng, own=np.random.default_rng(5): own.random(),  # noqa: B008
    "its children": lambda: (
        lambda rng, own=np.random.default_rng(5): own.spawn(1)[0].random()  # noqa: B008
    ),
    "Python's own": lambda: lambda rng, own=random.Random(5): own.random(),  # noqa: B008
    "a seeded law": seeded_law,
}


@pytest.mark.parametrize("name", STRAYS)
def test_a_generator_that_would_be_copied_keeps_the_work_here(name):
    with pytest.warns(UserWarning, match="generator that it was not given") as caught:
        away = mc.replicate(STRAYS[name](), 40, workers=2, rng=1)
    assert away == mc.replicate(STRAYS[name](), 40, rng=1) and len(set(away)) == 40
    assert [w.filename for w in caught] == [__file__]


def test_global_generators_give_distinct_results():
    frozen, normal, uniform = stats.norm(), np.random.normal, random.random

    def experiment(rng):
        return stats.norm.rvs(), frozen.rvs(), normal(), uniform()

    results = [mc.replicate(experiment, 40, workers=2, rng=1) for _ in range(2)]
    assert len(np.unique(results)) == 2 * 40 * 4


def test_seeding_the_global_generator_from_rng_is_respected():
    frozen, idle = stats.norm(), np.random.default_rng(0)

    def experiment(rng):
        np.random.seed(rng.integers(2**32))  # noqa: NPY002
        return frozen.rvs(), idle is None

    assert mc.replicate(experiment, 9, workers=2, rng=1) == mc.replicate(
        experiment, 9, rng=1
    )


def test_a_module_that_seeds_itself(tmp_path, monkeypatch):
    (tmp_path / "noisy_model.py").write_text(
        "import numpy as np\n"
        "np.random.seed(0)\n"
        "own = np.random.default_rng(0)\n"
        "def by_global(x): return np.random.random()\n"
        "def by_own(x): return own.random()\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    import noisy_model

    with mc.sampling._workers.using(2):
        values = mc.Target(noisy_model.by_global).log_density_at(np.zeros(4))
        assert len(set(values)) == 4
        with pytest.warns(UserWarning, match="generator that it was not given"):
            values = mc.Target(noisy_model.by_own).log_density_at(np.zeros(4))
    np.testing.assert_array_equal(values, np.random.default_rng(0).random(4))


def test_a_step_with_a_generator_of_its_own_stays_here():
    def draws(workers):
        own = np.random.default_rng(5)

        class Stray(mc.OneChainKernel):
            def step_one(self, state, rng):
                return state.moved({"x": own.normal()}), mc.Record({})

        return mc.sample(Stray(), 0.0, draws=9, warmup=3, workers=workers, rng=1)["x"]

    with pytest.warns(UserWarning, match="generator that it was not given") as caught:
        x = draws(2)
    assert len(caught) == 1 and len(np.unique(x)) == x.size


@pytest.mark.parametrize("kind", [ZeroDivisionError, KeyboardInterrupt])
@pytest.mark.parametrize("workers", [1, 2])
def test_the_results_so_far_outlast_an_error(workers, kind):
    whole = mc.replicate(lambda rng: rng.random(), 200, rng=1)

    def experiment(rng):
        if (u := rng.random()) == whole[150]:
            raise kind
        return u

    with pytest.raises(kind) as caught:
        mc.replicate(experiment, 200, workers=workers, rng=1)
    assert caught.value.partial == whole[:150]
    assert "The 150 results so far" in caught.value.__notes__[-1]


def test_the_results_so_far_are_not_an_inner_runs_draws():
    def experiment(rng):
        if next(repeats) < 2:
            return "done"
        return walk(lambda x: 1 / int(abs(x) < 9) - 1, 1, draws=10_000)

    repeats = itertools.count()
    with pytest.raises(ZeroDivisionError) as caught:
        mc.replicate(experiment, 5)
    assert caught.value.partial == ["done"] * 2
    assert sum("last_value" in note for note in caught.value.__notes__) == 1


def test_an_error_in_the_density_names_the_point():
    kernel = mc.RandomWalk(lambda x: 1 / int(x == 0), scale=1.0)
    with pytest.raises(ZeroDivisionError) as caught:
        mc.sample(kernel, 0.0, workers=2, rng=1)
    assert "Raised by the log density at" in caught.value.__notes__[0]


def test_nan_in_a_worker_is_reported_once_as_it_is_here():
    kernel = mc.RandomWalk(lambda x: np.log(x) - x, scale=5.0)
    with pytest.warns(UserWarning, match="NaN at") as caught:
        mc.sample(kernel, 1.0, draws=5, warmup=0, workers=2, rng=1)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "kernel",
    [mc.RandomWalk(stats.norm(), scale=1.0), mc.Step(lambda x, rng: rng.normal())],
)
def test_idle_workers_are_reported(kernel):
    with pytest.warns(UserWarning, match="nothing to do"):
        mc.sample(kernel, 0.0, draws=2, warmup=0, workers=2, rng=1)


def test_replications_are_independent_draws(rng):
    x = np.array(mc.replicate(lambda rng: rng.normal(), 4000, rng=rng))
    assert stats.kstest(x, "norm").pvalue > 1e-6
    assert_mean((x[::2] * x[1::2])[None], 0.0)


def test_a_replication_depends_on_neither_workers_nor_n():
    def draw(rng):
        return rng.random()

    alone = mc.replicate(draw, 21, rng=1)
    assert mc.replicate(draw, 21, workers=2, rng=1) == alone
    assert mc.replicate(draw, 3, workers=2, rng=1) == alone[:3]
    assert not set(mc.replicate(draw, 21, rng=2)) & set(alone)


def test_a_generator_gives_new_replications_each_time(rng):
    first, second = (mc.replicate(lambda r: r.random(), 2, rng=rng) for _ in range(2))
    assert first != second


def test_whole_runs_come_back_with_their_warnings():
    def short(rng):
        return mc.sample(
            mc.RandomWalk(lambda x: -(x**2)), 0.0, draws=5, warmup=2, rng=rng
        )

    with pytest.warns(UserWarning, match="too short"):
        away = mc.replicate(short, 3, workers=2, rng=1)
    with pytest.warns(UserWarning, match="too short"):
        assert away == mc.replicate(short, 3, rng=1)


@pytest.mark.parametrize("workers", [1, 2])
def test_an_error_arrives_with_its_cause(workers):
    with pytest.raises(ValueError, match="no such column") as caught:
        mc.replicate(by_value(failing), 2, workers=workers, rng=1)
    assert isinstance(caught.value.__cause__, KeyError)
    assert "in replication" in caught.value.__notes__[0]
    assert workers == 1 or "in failing" in caught.value.__notes__[1]


def test_an_error_that_cannot_be_pickled_still_arrives():
    def fail(rng):
        class Awkward(Exception):
            def __init__(self, what, why):
                super().__init__(f"{what} {why}")
                self.lock = threading.Lock()

        raise Awkward("solver", "diverged")

    with pytest.raises(RuntimeError, match="Awkward: solver diverged"):
        mc.replicate(fail, 2, workers=2, rng=1)


def test_calibration_gives_the_same_verdict():
    def verdict(posterior, workers):
        return mc.check.calibration(
            posterior,
            stats.norm(),
            lambda theta, rng: rng.normal(theta),
            repeats=60,
            workers=workers,
            rng=1,
        )

    here, away = (verdict(lambda y, r: r.normal(y / 2, 0.7, 9), n) for n in (1, 2))
    assert here.p_value == away.p_value < 1
    own = np.random.default_rng(5)
    with pytest.warns(UserWarning, match="generator that it was not given"):
        verdict(lambda y, rng: own.normal(y / 2, 0.7, 9), 2)
    broken = verdict(lambda y, rng: 1 / 0, 2)
    assert not broken and isinstance(broken.error, ZeroDivisionError)


@pytest.mark.parametrize("workers", [0, -2, 1.5, "2", None, True])
def test_bad_workers(workers):
    with pytest.raises((TypeError, ValueError), match="workers must be"):
        mc.replicate(lambda rng: 0, 2, workers=workers)


def test_bad_experiments():
    with pytest.raises(TypeError, match="function must be a function"):
        mc.replicate(3, 2)
    with pytest.raises(ValueError, match="repeats must be at least 1"):
        mc.replicate(lambda rng: 0, 0)
    with pytest.raises(ValueError, match=r"GB.*fewer repeats"):
        mc.replicate(lambda rng: 0, 10**13)


def test_joblib_is_loaded_only_when_needed():
    code = (
        "import sys, mcmclib; mcmclib.replicate(id, 2); print('joblib' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"False"


def test_functions_defined_in_a_notebook():
    nbclient, nbformat = map(pytest.importorskip, ["nbclient", "nbformat"])
    cells = [
        "import os, mcmclib as mc\nMEAN = 3.0",
        "def log_density(x):\n    return -((x - MEAN) ** 2) / 2",
        "def run(workers):\n"
        "    kernel = mc.RandomWalk(log_density, scale=1.0)\n"
        "    return mc.sample(kernel, 0.0, draws=5, warmup=0, workers=workers, rng=1)",
        "from mcmclib.sampling._pool import Pool\n"
        "Pool._due = lambda pool, *_: pool._crew.ready(2, patient=True)",
        "away = mc.replicate(lambda rng: os.getpid(), 2, workers=2)",
        "class Fit: ...\nfits = mc.replicate(lambda rng: Fit(), 2, workers=2)",
        "print(run(1) == run(2), os.getpid() in away, type(fits[0]) is Fit)",
    ]
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])
    nbclient.execute(notebook)
    assert notebook.cells[-1].outputs[0].text == "True False True\n"


def test_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        results = mc.replicate(
            lambda r: (os.getpid(), r.random()), 8, workers=-1, rng=1
        )
        pids, values = zip(*results, strict=True)
        assert set(pids) <= set(client.run(os.getpid).values())
        assert list(values) == mc.replicate(lambda r: r.random(), 8, rng=1)
        for name in ("tuned walk", "mixture on bounded blocks"):
            assert_same(run(name, -1, warmup=0), run(name, 1, warmup=0))
        with pytest.raises(ValueError, match="no such column") as caught:
            mc.replicate(by_value(failing), 2, workers=-1)
        assert isinstance(caught.value.__cause__, KeyError)
        with pytest.warns(UserWarning, match="generator that it was not given"):
            assert len(set(mc.replicate(STRAYS["a Generator"](), 8, workers=-1))) == 8
