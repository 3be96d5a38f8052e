"""Scoring, training and searching on the strict device. `test_devices.py` runs this file in its own process.

By itself the device has no kernels, as MPS has none. The fixture `triton_kernels` gives it those of a GPU,
which Triton's interpreter runs.
"""

import copy
import json
import os

os.environ["TRITON_INTERPRET"] = "1"

import numpy as np
import pytest
import torch
from problems import any_moves, random_routes, with_levels
from strict_device import STRICT, count_launch, metered, on_host

import slaptorch as st
from slaptorch import ranking
from slaptorch.ranking.losses import LOSSES
from slaptorch.scoring import tensors
from slaptorch.scoring.kernel_checks import tiny_workloads, workloads
from slaptorch.scoring.operators import OPERATORS
from slaptorch.scoring.qap import terms as qap_terms
from slaptorch.search import compile_search
from slaptorch.search.annealing import Annealer

SCORERS = {
    "qap": st.QAPScorer,
    "learned": lambda instance: st.LearnedScorer(instance, workers=1),
    "route": lambda instance: random_routes(instance, regions=100),
    "corrected route": lambda instance: st.RouteScorer(instance, model=torch.nn.Linear(12, 1)),
}
# For whole candidates, and for moves. Checking the indices is one wait. The learned scorer also checks that
# locations are open, and plain torch reads the sizes of the chunks of moves.
WAITS = {"qap": (1, 1), "learned": (2, 3), "route": (1, 3)}


@pytest.fixture(scope="module")
def site():
    return with_levels()


@pytest.fixture(scope="module")
def scorers(site):
    return {name: make(site).requires_grad_(False) for name, make in SCORERS.items()}


@pytest.fixture
def triton_kernels(monkeypatch):
    interpreter = pytest.importorskip("triton.runtime.interpreter")
    interpret = interpreter.InterpretedFunction.run

    def launch(kernel, *arguments, **options):
        given = [each for each in (*arguments, *options.values()) if isinstance(each, torch.Tensor)]
        assert all(each.device == STRICT and each.is_contiguous() for each in given)
        count_launch()
        interpret(kernel, *map(on_host, arguments), **{name: on_host(each) for name, each in options.items()})

    monkeypatch.setattr(interpreter.InterpretedFunction, "run", launch)
    for operator in OPERATORS.values():
        monkeypatch.setitem(operator.kernels, STRICT.type, operator.kernels["cuda"])


def there(*given):
    return [
        each.to(STRICT) if isinstance(each, torch.Tensor) else copy.deepcopy(each).to(STRICT)
        for each in given
    ]


def assert_same(found, expected, rtol=1e-5):
    assert found.device == STRICT
    torch.testing.assert_close(found.cpu().to(expected.dtype), expected, rtol=rtol, atol=rtol * 100)


def test_the_device_refuses_and_counts_as_a_gpu_would():
    values = torch.arange(4.0, device=STRICT)
    with pytest.raises(RuntimeError, match="on both"):
        values + torch.ones(4)
    with pytest.raises((RuntimeError, TypeError)):
        values.numpy()
    for reading in (torch.Tensor.cpu, torch.nonzero, torch.unique, lambda x: x[x > 1], lambda x: bool(x[0])):
        with metered() as meter:
            reading(values)
        assert meter.waits == 1
    with metered() as meter:
        (values[1:] + 1).sum()
    assert (meter.launches, meter.waits, meter.peak, meter.held) == (2, 0, 16, 0)
    with metered(capacity=15), pytest.raises(torch.OutOfMemoryError):
        values.clone()
    with metered(like_mps=True), pytest.raises(TypeError, match="float64"):
        values.double()


@pytest.mark.parametrize("name", SCORERS)
def test_scores_are_those_of_the_cpu_even_with_the_limits_of_mps(site, scorers, name):
    scorer = scorers[name]
    candidates = st.generate_candidates(site, 5)
    moves = st.generate_moves(site, candidates[0], 9)

    def answers(scorer, around, candidates, columns, locations):
        base = candidates[0]
        found = [scorer(candidates), scorer(candidates[:0]), scorer.around(base)(columns, locations)]
        if name == "route":
            found += [scorer.move_changes(base), scorer.exchange_changes(base, columns[:, :2])]
        return [*found, around(columns, locations)]

    given = scorer, scorer.around(candidates[0]), candidates, *moves
    expected = answers(*given)
    with metered(like_mps=True) as meter:
        found = answers(*there(*given))
        drawn = st.generate_moves(site, candidates[0], 9, device=STRICT)
    for each in zip([*found, *drawn], [*expected, *moves], strict=True):
        assert_same(*each)
    assert meter.narrow_bags == 0


@pytest.mark.parametrize("name", WAITS)
def test_bad_indices_are_refused(site, scorers, name):
    scorer, candidates, columns, locations = there(
        scorers[name], st.generate_candidates(site, 2), *any_moves(site, 3, 3)
    )
    around = scorer.around(candidates[0])
    for call, cause in [
        (lambda: scorer(candidates - 99), "location index .* out of range"),
        (lambda: around(columns - 99, locations), "column index .* out of range"),
        (lambda: around(columns + 12, locations), "column index .* out of range"),
        (lambda: around(columns, locations - 99), "location index .* out of range"),
        (lambda: around(columns, locations + 24), "location index .* out of range"),
        (lambda: around(columns[:, [0, 1, 0]], locations), "moved twice"),
    ]:
        with pytest.raises(st.InputError, match=cause):
            call()


def test_the_learned_scorer_refuses_a_location_that_is_taken(site, scorers):
    scorer, candidates = there(scorers["learned"], st.generate_candidates(site, 2))
    taken = torch.full((2, 1), 2, device=STRICT)
    with pytest.raises(st.InputError, match="index 2 is not an open location"):
        scorer(torch.cat([candidates[:, 1:], taken], dim=1))
    with pytest.raises(st.InputError, match="index 2 is not an open location"):
        scorer.around(candidates[0])(taken, taken)


def calls_of(site, scorer, candidates, moves):
    """Whole candidates, and moves of the most picked products, each with its arguments."""
    whole = st.generate_candidates(site, candidates, policy="random")
    return (scorer, whole), (scorer.around(whole[0]), *any_moves(site, moves, 4, among=5))


@pytest.mark.parametrize("name", WAITS)
def test_chunks_bound_the_memory_and_add_no_wait(site, scorers, name, monkeypatch):
    cells = 2**15
    monkeypatch.setattr(tensors, "_GPU_CELLS", cells)
    sizes = {"qap": (2500, 2000), "learned": (600, 400), "route": (120, 30)}[name]
    for (call, *batch), waits in zip(calls_of(site, scorers[name], *sizes), WAITS[name], strict=True):
        expected = call(*batch)
        call, *batch = there(call, *batch)
        call(*(each[:1] for each in batch))
        with metered() as small:
            call(*(each[:1] for each in batch))
        with metered() as large:
            assert_same(call(*batch), expected)
        assert large.launches > 1.5 * small.launches
        assert (small.waits, large.waits - 1, large.uploads) == (waits, waits, 0)
        assert large.peak < 32 * cells


@pytest.mark.parametrize("name", WAITS)
def test_a_full_device_gets_smaller_chunks(site, scorers, name):
    sizes = {"qap": (200, 200), "learned": (60, 60), "route": (120, 40)}[name]
    for call, *batch in calls_of(site, scorers[name], *sizes):
        expected = call(*batch)
        call, *batch = there(call, *batch)
        with metered(like_mps=name == "route") as ample:
            call(*batch)
        with metered(capacity=0.75 * ample.peak, like_mps=name == "route") as short:
            assert_same(call(*batch), expected)
        assert short.refusals > 0


def assert_kernel_is_right(operator, batch, tables, rtol=1e-6):
    expected = operator.reference(*batch, operator.tables(*tables))
    found = operator.kernels["cuda"](*there(*batch), operator.tables(*there(*tables)))
    assert found.dtype == expected.dtype
    torch.testing.assert_close(found.cpu(), expected, rtol=0, atol=rtol * float(expected.abs().max()))


@pytest.mark.parametrize("tabled", [True, False])
def test_the_qap_kernels_equal_the_reference(site, triton_kernels, monkeypatch, tabled):
    """Sizes are no multiples of the tiles, and every sum has several parts."""
    monkeypatch.setattr("slaptorch.scoring.qap.triton_kernels._LEAST_PART", 17)
    monkeypatch.setattr(qap_terms, "_MOST_TABLE_CELLS", 2**26 * tabled)
    scorer = st.QAPScorer(site, dtype=torch.float32 if tabled else torch.float64)
    candidates = st.generate_candidates(site, 70 if tabled else 1, policy="random")
    assert_kernel_is_right(OPERATORS["qap_costs"], [candidates], scorer.terms())
    moves = any_moves(site, 130, 4) if tabled else any_moves(site, 9, 5)
    assert_kernel_is_right(OPERATORS["qap_changes"], moves, scorer.around(candidates[0]).tables())


def test_the_kernels_for_matrices_are_exact(triton_kernels):
    generator = torch.Generator().manual_seed(0)
    flow, distance, rows = (
        torch.randint(most, shape, generator=generator)
        for most, shape in ((2**25, (2, 35, 35)), (2**25, (3, 11, 11)), (11, (3, 35)))
    )
    assert_kernel_is_right(OPERATORS["qap_matrix_costs"], [rows[:, :9]], [flow[0, :9, :9], distance[0]], 0)
    problems = torch.tensor([[0, 1, 1], [2, 0, 1]])
    assert_kernel_is_right(OPERATORS["qap_stack_costs"], [rows, *problems], [flow, distance], 0)


def test_the_route_kernels_equal_the_reference(site, triton_kernels, monkeypatch):
    from slaptorch.scoring.route import triton_kernels as route

    monkeypatch.setattr(route, "_LEAST_PART", 5)
    monkeypatch.setitem(route._MOVES_TILE, "ENTRIES", 4)
    scorer = random_routes(site, batchings=1)
    candidates = st.generate_candidates(site, 35, policy="random")
    assert_kernel_is_right(OPERATORS["route_costs"], [candidates], scorer.lengths.terms())
    columns, locations = any_moves(site, 3, 3)
    columns[0] = any_moves(site, 1, 3, among=3)[0][0]
    columns[1, 1] = 11  # the product that nobody orders
    assert_kernel_is_right(
        OPERATORS["route_changes"], [columns, locations], scorer.around(candidates[0]).tables()
    )


def test_the_annealing_kernel_equals_the_reference(site, triton_kernels):
    given = workloads(site, random_routes(site, regions=140, batchings=1), 1)
    workload = next(each for each in given if each.operator.name == "walk_gradient")
    assert_kernel_is_right(workload.operator, [workload.batch[0][:1]], workload.tables, 1e-5)


def test_the_launches_and_waits_of_each_kernel(triton_kernels):
    launches = {}
    for workload in tiny_workloads():
        if workload.operator.kernels[STRICT.type]:
            operator, batch, tables = workload.operator, *workload.on(STRICT)[2:]
            operator(*batch, tables=tables)
            with metered() as meter:
                operator(*batch, tables=tables)
            launches[operator.name] = meter.launches, meter.waits
    assert launches == {
        "qap_costs": (14, 1),
        "qap_changes": (2, 0),
        "qap_matrix_costs": (21, 3),
        "qap_stack_costs": (1, 0),
        "route_costs": (17, 1),
        "route_changes": (2, 0),
        "walk_gradient": (91, 0),
    }


def test_the_command_checks_plain_torch_on_a_device_without_kernels(run, example):
    with metered(like_mps=True):
        code, out, _ = run("kernels", example, "--device", STRICT, "--time", 1e-6, "--json")
    assert code == 0
    for each in json.loads(out)["kernels"]:
        assert (each["kernel_rate"], each["error"] < 1e-5) == (None, True)
        assert min(each["plain_rate"], each["cpu_rate"]) > 0


def test_a_search_has_its_kernels_checked_before_it_starts(triton_kernels, monkeypatch):
    used = set()
    for operator in OPERATORS.values():
        if operator.kernels["cuda"]:
            monkeypatch.setitem(operator.kernels, STRICT.type, lambda *_, name=operator.name: used.add(name))

    class StopError(Exception):
        pass

    def first_tick(progress):
        raise StopError

    with pytest.raises(StopError):
        st.solve(with_levels(), scorer="random", device=STRICT, iterations=1, stop=first_tick)
    assert used == {name for name, operator in OPERATORS.items() if operator.kernels["cuda"]}


@pytest.fixture
def search_meter(monkeypatch):
    """A meter with the limits of MPS, and the number of launches in each annealing step. No step may wait for
    the device, or copy to it."""
    steps = []
    step = Annealer.step

    def metered_step(annealer, progress):
        before = copy.copy(meter)
        step(annealer, progress)
        assert (meter.waits, meter.uploads, meter.narrow_bags) == (before.waits, before.uploads, 0)
        steps.append(meter.launches - before.launches)

    monkeypatch.setattr(Annealer, "step", metered_step)
    with metered(like_mps=True) as meter:
        yield meter, steps


@pytest.mark.parametrize(
    ("method", "scorer", "launches", "waits"),
    [
        ("descent", "route", 46_000, 75),
        ("descent", "learned", 1000, 33),
        ("joint", "qap", 43, 3),
        ("qap-sbi", "route", 155, 12),
    ],
)
def test_the_launches_and_waits_of_a_whole_solve(search_meter, method, scorer, launches, waits):
    """The limits include the tiny search that the first `descent` runs before its clock starts."""
    meter, steps = search_meter
    instance = st.generate_instance(orders=20, products=16, to_slot=16, locations=24)
    found = st.solve(instance, method=method, scorer=scorer, iterations=1, workers=1, device=STRICT)
    assert st.check(instance, found.plan) > 0
    assert 0 < meter.launches <= launches
    assert meter.waits <= waits
    assert steps or (method, scorer) != ("descent", "route")


def test_the_launches_and_waits_of_a_whole_reslot(search_meter):
    """That is four searches: two for the mix, one for the trial, and the last."""
    meter, steps = search_meter
    sizes = {"orders": 400, "products": 40, "to_slot": 0, "locations": 50, "lines": 3, "waves": 20}
    instance = st.generate_instance(layout="aisles", **sizes)
    compile_search(instance, STRICT)  # An earlier test may or may not have done this.
    before = copy.copy(meter)
    found = st.reslot(instance, max_moves=10, iterations=1, workers=1, device=STRICT)
    assert found.chains
    assert meter.launches - before.launches <= 61_000
    assert meter.waits - before.waits <= 24
    assert 0 < np.median(steps) <= 1080


@pytest.mark.parametrize("name", ["qap", "route"])
def test_soft_assignments_and_their_gradients(site, scorers, name):
    shape = 2, len(site.to_slot), len(site.locations)
    logits = torch.randn(shape, generator=torch.Generator().manual_seed(0), requires_grad=True)

    def answers(scorer, given):
        soft = st.sinkhorn(site, given)
        expected = scorer.expected(soft)
        return (
            expected.detach(),
            st.round_soft(site, soft.detach()),
            *torch.autograd.grad(expected.sum(), logits),
        )

    here = answers(scorers[name], logits)
    with metered(like_mps=True):
        found = answers(*there(scorers[name], logits))
    assert_same(found[0], here[0])
    assert_same(found[1], here[1])
    torch.testing.assert_close(found[2], here[2], rtol=1e-3, atol=1e-3)


def test_batches_of_problems_and_their_gradients():
    flow = torch.arange(18.0).view(2, 3, 3).requires_grad_()
    given = flow, torch.arange(16.0).view(4, 4), torch.tensor([[0, 1, 3], [2, 2, 1]])
    with metered(like_mps=True):
        moved = there(*given)
        assert_same(torch.vmap(st.qap_cost, (0, None, None))(*moved).detach(), st.qap_cost(*given).detach())
        found = torch.autograd.grad(st.qap_cost(*moved).sum(), flow)
    torch.testing.assert_close(found, torch.autograd.grad(st.qap_cost(*given).sum(), flow))


@pytest.mark.parametrize("loss", LOSSES.values())
def test_a_loss_and_its_gradient_are_those_of_the_cpu(loss):
    scores = torch.tensor([[0.3, -1.0, 2.0]], requires_grad=True)
    relevance = torch.tensor([[2.0, 0.0, 1.0]])
    with metered(like_mps=True) as meter:
        found = loss(*there(scores, relevance)).sum()
    assert meter.waits == 1
    torch.testing.assert_close(
        torch.autograd.grad(found, scores), torch.autograd.grad(loss(scores, relevance).sum(), scores)
    )


def test_training_goes_as_it_does_on_the_cpu(tmp_path):
    from lightning.pytorch.accelerators import CPUAccelerator
    from lightning.pytorch.strategies import SingleDeviceStrategy

    class Strict(CPUAccelerator):
        def setup_device(self, device):
            assert device == STRICT

    instances = [st.generate_instance(orders=6, products=12, to_slot=3, locations=20, seed=n) for n in (0, 1)]
    labels = ranking.label(instances, tmp_path / "labels", list_size=4, effort=0.05)
    recipe = ranking.Recipe(epochs=2)
    strategy = SingleDeviceStrategy(STRICT, accelerator=Strict())
    with metered(like_mps=True) as meter:
        found = ranking.train(
            labels, tmp_path / "there", recipe=recipe, strategy=strategy, accelerator="auto"
        )
    expected = ranking.train(labels, tmp_path / "here", recipe=recipe)
    assert meter.launches > 100
    rows = [np.genfromtxt(each.metrics, delimiter=",", skip_header=1) for each in (found, expected)]
    assert len(rows[0]) == 3
    np.testing.assert_allclose(*rows, rtol=1e-4)
