"""Markov chains against closed forms and the chain in Barkai (2017)."""

import numpy as np
import pytest
from scipy.stats import binom

from hivfit import InputError
from hivfit.analysis.markov_chain.job import MarkovChain
from hivfit.analysis.markov_chain.request import MarkovChainPlan, MarkovChainRequest
from hivfit.analysis.protocol import Chunk
from tests.specimens import codes, run

BARKAI = MarkovChain.example


def chain(matrix, **request):
    states = list("abcdefgh"[: len(matrix)])
    defaults = {"states": states, "matrix": matrix, "initial": {"a": 1}, "steps": 1}
    return run("markov-chain", **{**defaults, **request})


def test_barkais_chain():
    """Expected values were computed with numpy's matrix power and inverse."""
    result = run("markov-chain", **BARKAI)
    final = [series.value[10] for series in result.series.values()]
    assert final == pytest.approx([98935.137, 575.572, 338.588, 150.702], abs=5e-4)
    steps = [result.absorption[name].mean_steps for name in "SIA"]
    assert steps == pytest.approx([964.465, 33.744, 23.674], abs=5e-4)
    assert [each.states for each in result.closed_classes] == [["D"]]
    assert result.warnings == []


def test_barkais_printed_last_row_is_refused_by_name():
    with pytest.raises(InputError, match=r"row of D .* sums to 0.*put 1") as caught:
        run("markov-chain", **{**BARKAI, "matrix": [*BARKAI["matrix"][:3], [0, 0, 0, 0]]})
    assert caught.value.loc == ("matrix", 3)


def test_the_gamblers_ruin():
    """From k of n: wins with k/n, after k(n-k) steps, with variance k(n-k)(k^2+(n-k)^2-2)/3."""
    matrix = (np.eye(6, k=1) + np.eye(6, k=-1)) / 2
    matrix[[0, 5]] = np.eye(6)[[0, 5]]
    result = chain(matrix.tolist(), initial={"b": 30, "f": 10})
    for k, future in enumerate(result.absorption.values(), start=1):
        assert future.probabilities == pytest.approx([1 - k / 5, k / 5])
        assert future.mean_steps == pytest.approx(k * (5 - k))
        assert future.sd_steps**2 == pytest.approx(k * (5 - k) * (k**2 + (5 - k) ** 2 - 2) / 3)
        visits = [2 * min(k, j) * (5 - max(k, j)) / 5 for j in range(1, 5)]
        assert list(future.visits.values()) == pytest.approx(visits)
    assert [each.share for each in result.closed_classes] == pytest.approx([0.6, 0.4])


def test_a_closed_class_of_several_states():
    result = chain([[0.5, 0.1, 0.1, 0.3], [0, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])
    cycle, single = result.closed_classes
    assert (cycle.stationary, cycle.period, single.period) == ({"b": 0.5, "c": 0.5}, 2, 1)
    assert result.absorption["a"].probabilities == pytest.approx([0.4, 0.6])
    assert result.absorption["a"].mean_steps == pytest.approx(2)


def test_a_chain_that_absorbs_nothing():
    result = chain([[0.9, 0.1], [0.3, 0.7]], steps=5)
    assert (result.absorption, codes(result)) == ({}, {"no_absorption"})
    assert result.closed_classes[0].stationary == pytest.approx({"a": 0.75, "b": 0.25})
    assert result.series["a"].value == pytest.approx(0.75 + 0.25 * 0.6 ** np.arange(6))


def test_a_tiny_chance_of_leaving_is_not_lost_in_rounding():
    result = chain([[0, 1, 0], [1, 0, 1e-18], [0, 0, 1]])
    assert result.absorption["a"].mean_steps == pytest.approx(2e18, rel=1e-12)
    overflowing = chain([[1, 1e-320], [0, 1]])
    assert (overflowing.absorption["a"].mean_steps, codes(overflowing)) == (None, {"overflow"})


def test_survivors_are_binomial():
    count, levels = 20_000, [0.05, 0.5, 0.95]
    paths = {"replicates": count, "quantiles": levels, "keep": 3}
    result = chain([[0.9, 0.1], [0, 1]], initial={"a": 200}, steps=5, paths=paths)
    alive, dead = (result.series[name].paths for name in "ab")
    exact = binom(200, 0.9**5)
    assert alive.mean[-1] == pytest.approx(exact.mean(), abs=4 * exact.std() / count**0.5)
    assert [band.value[-1] for band in alive.bands] == pytest.approx(exact.ppf(levels), abs=1)
    assert (np.add(alive.kept, dead.kept) == 200).all()
    assert (np.diff(alive.kept) <= 0).all()


def test_paths_depend_on_the_seed_and_not_on_the_chunks():
    def result(edges, seed):
        paths = {"replicates": 700, "seed": seed, "keep": 700}
        plan = MarkovChainPlan(request=MarkovChainRequest(**{**BARKAI, "paths": paths}))
        chunks = map(Chunk, edges, edges[1:])
        return MarkovChain().combine(plan, [MarkovChain().run(plan, chunk) for chunk in chunks])

    assert result([0, 700], 1) == result([0, 1, 300, 513, 700], 1)
    assert result([0, 700], 1) != result([0, 700], 2)


def test_bands_from_few_paths_are_doubted():
    assert codes(chain([[0.5, 0.5], [0, 1]], paths={"replicates": 20})) == {"few_replicates"}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"matrix": [[0.5, 0.4], [0, 1]]}, "row of a .* sums to 0.9,"),
        ({"matrix": [[0.5, 0], [0.5, 1]]}, "transpose"),
        ({"matrix": [[-0.5, 1.5], [0, 1]]}, "from a to a is -0.5"),
        ({"matrix": [[1], [0, 1]]}, "row of a has 1 entries"),
        ({"states": ["a"]}, "2 rows for 1 states"),
        ({"states": ["a", "a"]}, "twice"),
        ({"initial": {"A": 1}}, "did you mean a"),
        ({"initial": {"a": 0}}, "sums to 0"),
        ({"initial": {"a": 0.5}, "paths": {}}, "whole people"),
        ({"paths": {"replicates": 2, "keep": 3}}, "keep is 3"),
        ({"states": [str(k) for k in range(201)]}, "max_states"),
        ({"steps": 100_000}, "max_output_times"),
        ({"paths": {"replicates": 100_001}}, "max_replicates"),
        ({"steps": 10_000, "paths": {}}, "max_output_values"),
    ],
)
def test_mistakes_are_known_before_queueing(change, words):
    with pytest.raises(InputError, match=words):
        chain(**{"matrix": [[0.5, 0.5], [0, 1]], **change})
