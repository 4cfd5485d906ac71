"""pandas objects are matched by their labels."""

import itertools

import numpy as np
import pandas as pd
import pytest

import abskkt

X, Y = list("uvw"), ["budget", "risk"]
B = pd.DataFrame([[2.0, 1, 0], [1, 3, 0], [0, 0, 4]], X, X)
A = pd.DataFrame([[1.0, 0, 2], [0, 5, 1]], Y, X)
C = pd.DataFrame([[1.0, 0.5], [0.5, 2]], Y, Y)
x, y = pd.Series([1.0, 2, 3], X), pd.Series([4.0, 5], Y)
b, c = B @ x + A.T @ y, A @ x - C @ y
pytestmark = pytest.mark.filterwarnings("error")


def assert_follows(solution, xs=X, ys=Y):
    assert solution.x == pytest.approx(x[xs].to_numpy())
    assert solution.y == pytest.approx(y[ys].to_numpy())


@pytest.mark.parametrize("seed", range(20))
def test_the_order_of_no_axis_matters(seed):
    chance = np.random.default_rng(seed)

    def shuffled(array):
        for axis, size in enumerate(array.shape):
            array = array.take(chance.permutation(size), axis=axis)
        return array

    P, Q, R, top, bottom = map(shuffled, (B, A, C, b, c))
    assert_follows(abskkt.solve(P, Q, top, bottom, C=R), P.index, Q.index)
    assert_follows(abskkt.factor(P, Q, C=R).solve(top, bottom), P.index, Q.index)
    again = abskkt.factor(B, A).refactor(P, Q, C=R)
    assert_follows(again.solve(top, bottom), P.index, Q.index)


def test_vectors_in_any_form():
    forms = (lambda v: v, pd.Series.to_frame, lambda v: v.to_frame().T)
    diagonal = pd.Series([1.0, 2], Y)
    for top, corner in itertools.product(forms, forms):
        sides = top(b[::-1]), A @ x - diagonal * y
        assert_follows(abskkt.solve(B, A, *sides, C=corner(diagonal[::-1])))
    one = abskkt.solve(B, A.iloc[0][::-1], B @ x + 4 * A.iloc[0], [7])
    assert_follows(one, ys=Y[:1])


def test_right_hand_sides_are_matched_too():
    top, bottom = pd.DataFrame({"p": b, "q": 2 * b}), pd.DataFrame({"q": 2 * c, "p": c})
    assert abskkt.factor(B, A, C=C).solve(top, bottom).y == pytest.approx(np.outer(y, [1, 2]))


def test_what_has_no_labels_goes_by_position():
    assert_follows(abskkt.solve(B, A[X[::-1]], b.tolist(), c.to_numpy(), C=C))
    assert_follows(abskkt.solve(B, A.set_axis(["V1", "V2", "V3"], axis=1), b, c, C=C))
    from_one = pd.Series(b.to_numpy(), [1, 2, 3])
    assert_follows(abskkt.solve(pd.DataFrame(B.to_numpy()), A.to_numpy(), from_one, c, C=C))


def test_labels_are_compared_as_text_and_then_without_case():
    numbered = B.set_axis([7, 8, 9]).set_axis(["7", "8", "9"], axis=1)
    top = b.set_axis([7, 8, 9])[::-1]
    assert_follows(abskkt.solve(numbered.iloc[:, ::-1], A.set_axis([7, 8, 9], axis=1), top, c, C=C))
    assert_follows(abskkt.solve(B, A, b[::-1].rename(str.upper), c, C=C))


def test_an_order_that_must_be_guessed_is_warned_of():
    with pytest.warns(UserWarning, match="rows of B do not have them.*order u, v, w") as caught:
        assert_follows(abskkt.solve(B.to_numpy(), A, b[::-1], c, C=C))
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="entries of b do not have them"):
        assert_follows(abskkt.solve(B[X[::-1]], A, b.tolist(), c, C=C))
    with pytest.warns(UserWarning, match="matched by position"):
        assert_follows(abskkt.solve(B, A, b.set_axis(list("vuz")), c, C=C))


def test_factors_remember_that_an_order_was_in_doubt():
    factors = abskkt.factor(B[X[::-1]], A, C=C)
    with pytest.warns(UserWarning, match="entries of b do not have them"):
        assert_follows(factors.solve(b.tolist(), c.tolist()))


@pytest.mark.parametrize(
    ("first", "second"),
    [([0, 1, 2], [2, 1, 7]), ([2, 1, 7], [0, 1, 2]), (["9" * 5000, "v", "w"], list("wvz"))],
    ids=range(3),
)
def test_numbers_that_do_not_just_count_are_labels(first, second):
    top = b.set_axis(second)
    with pytest.warns(UserWarning, match="matched by position"):
        assert_follows(abskkt.solve(B.set_axis(first).set_axis(first, axis=1), A, top, c, C=C))


def test_one_row_is_not_always_a_vector():
    one = A.iloc[:1]
    top = pd.DataFrame({"p": B @ x + 4 * one.iloc[0]}).assign(q=lambda it: 2 * it.p)
    bottom = pd.DataFrame({"q": 2 * one @ x, "p": one @ x})
    assert abskkt.factor(B, one).solve(top, bottom).y == pytest.approx(np.array([[4, 8]]))
    assert abskkt.solve(B, [], B @ x, []).x == pytest.approx([1, 2, 3])


def test_repeated_labels_must_be_in_one_order():
    twice = B.set_axis(list("uuw")).set_axis(list("uuw"), axis=1)
    assert_follows(abskkt.solve(twice, A.to_numpy(), b.set_axis(list("uuw")), c, C=C))
    with pytest.raises(abskkt.InputError, match="repeated"):
        abskkt.solve(twice, A.to_numpy(), b.set_axis(list("uwu")), c, C=C)


def test_the_other_functions_follow_the_rule():
    assert abskkt.solve_linear(B, (B @ x)[::-1]).x == pytest.approx([1, 2, 3])
    given = []
    abskkt.compare((B, A[X[::-1]], b, c), lambda *arrays: given.append(arrays[1]) or (x, y))
    assert np.array_equal(given[0], A)


def named(labels, other):
    """B, A, b and c with `labels` for x, but with `other` in b, which is upside down."""
    P = B.set_axis(labels).set_axis(labels, axis=1)
    return P, A.set_axis(labels, axis=1), b.set_axis(other)[::-1], c


DAYS = ["2025-01-31", "2025-02-28", "2025-03-31"]


@pytest.mark.parametrize(
    ("labels", "other"),
    [
        (pd.DatetimeIndex(DAYS), DAYS),
        (pd.DatetimeIndex(DAYS), pd.DatetimeIndex(DAYS).date),
        (DAYS, [f"{day}T00:00" for day in DAYS]),
        (DAYS, ["X2025.01.31", "X2025.02.28", "X2025.03.31"]),
        ([0, 1, 2], [0.0, 1.0, 2.0]),
        ([-1, 1, 10], ["-1.0", "01", "1e1"]),
        (["New York", "El Paso", "1Y"], ["New.York", "el_paso", "X1Y"]),
        (["a+", "a-", "b"], ["A+", "A-", "B"]),
        (pd.MultiIndex.from_tuples(["ab", "ac", "bc"]), ["a b", "a c", "b c"]),
    ],
)
def test_the_spelling_of_a_label_does_not_matter(labels, other):
    assert_follows(abskkt.solve(*named(labels, other), C=C))


@pytest.mark.parametrize(
    ("labels", "other"),
    [
        (X, list("pqr")),
        (pd.DatetimeIndex(DAYS), ["1/31/25", "2/28/25", "3/31/25"]),
        ([2020, 2021, 2022], [2025, 2024, 2023]),
        ([-1, -2, -3], [1, 2, 3]),
    ],
)
def test_other_labels_are_warned_of(labels, other):
    with pytest.warns(UserWarning, match="labels do not match.*by position"):
        abskkt.solve(*named(labels, other), C=C)


def test_two_ways_to_name_one_order_are_not_warned_of():
    for labels, other in [(["x1", "x2", "x3"], ["eq3", "eq2", "eq1"]), ([0, 1, 2], [4, 3, 2])]:
        P, Q, top, _ = named(labels, other)
        assert_follows(abskkt.solve(P, Q, b.set_axis(top.index), c, C=C))
    assert_follows(abskkt.solve(B.set_axis(list("pqr")), A, b, c, C=C))


@pytest.mark.parametrize("plain", ["B", "A", "BA", "BAC"])
def test_labels_outlast_a_refactor_with_plain_arrays(plain):
    given = {"B": B, "A": A[X[::-1]] if plain == "B" else A, "C": C}
    given |= {role: given[role].to_numpy() for role in plain}
    factors = abskkt.factor(B, A, C=C).refactor(**given).refactor(**given)
    assert_follows(factors.solve(b[::-1], c[::-1]))
    assert_follows(factors.solve(b.to_numpy(), c.to_numpy()))


def test_a_refactor_warns_if_a_plain_array_may_be_in_either_order():
    for first, second in [((B, A[X[::-1]]), B.to_numpy()), ((B, A), B.loc[X[::-1], X[::-1]])]:
        with pytest.warns(UserWarning, match="now A has none"):
            abskkt.factor(*first).refactor(second, A.to_numpy())


def test_a_refactor_to_another_size_drops_the_labels():
    factors = abskkt.factor(B, A[X[::-1]]).refactor(np.eye(2), None)
    assert factors.solve(pd.Series({"v": 1.0, "u": 2.0})).x == pytest.approx([1, 2])


def test_a_loop_of_refactors_does_not_pile_up_labels():
    factors = abskkt.factor(B, A)
    sizes = []
    for _ in range(3):
        factors = factors.refactor(B.to_numpy(), A)
        sizes.append(len(factors._labels.seen["x"]))
    assert sizes[1] == sizes[2]
