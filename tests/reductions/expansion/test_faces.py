"""Numbers are recognised, and null spaces become polynomials that vanish at the zeros."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from certhier import SOS, Identity, Problem, Term, monomials
from certhier.algebra import recognition
from certhier.core.identity import as_polynomial
from certhier.reductions.expansion.faces import Spectrum, faces
from certhier.reductions.expansion.layout import lay_out

ONE = Fraction(1)


@given(st.lists(st.fractions(-5, 5, max_denominator=200), min_size=1, max_size=6))
def test_short_fractions_are_seen_through_noise(values):
    noisy = [float(value) + 3e-10 for value in values]
    assert recognition.fractions(noisy, [ONE] * len(values), 1e-6) == values


def test_a_fraction_may_be_short_only_in_its_unit():
    unit = Fraction(1234567, 2**20)
    assert recognition.fractions([float(unit / 3) + 1e-9], [unit], 1e-6) == [unit / 3]


def test_irrational_numbers_are_not_taken_for_fractions():
    roots = [math.sqrt(k) for k in (2, 3, 5, 7)]
    assert recognition.fractions(roots, [ONE] * 4, 1e-6) is None
    assert recognition.coordinates(roots) is None


def test_members_of_a_quadratic_field_get_their_coordinates():
    root = math.sqrt(2)
    found = recognition.coordinates([root, 0.75, 1 / (1 + root), 3 - root / 2])
    assert found == [[0, 1], [Fraction(3, 4), 0], [-1, 1], [3, Fraction(-1, 2)]]


def bases(zeros, null=1e-12, tau=1.0):
    """Of the faces of cubics in x that are seen in a Gram matrix with these zeros."""
    layout = lay_out(Identity(Problem("x^6").objective, [Term(SOS(monomials("x", 3)))]), "x", 1e9)
    vectors = np.linalg.svd(np.vander(zeros, 4, increasing=True).T)[0]
    values = np.where(np.arange(4) < len(zeros), null, 1.0)
    found = faces(layout, Spectrum(np.array([tau]), [(values, vectors)]), {}, 1e-6)
    return [list(map(as_polynomial, face.basis(0))) for face in found]


@pytest.mark.parametrize("zeros", [[0], [Fraction(2, 3)], [Fraction(-1, 2), 3]])
def test_a_face_is_all_that_vanishes_at_the_zeros(zeros):
    [basis] = bases(np.array(zeros, float))
    assert len(basis) == 4 - len(zeros)
    assert all(p and p({"x": zero}) == 0 for p in basis for zero in zeros)


def test_an_irrational_zero_brings_its_conjugate():
    [basis] = bases([math.sqrt(2)], null=1e-24)
    assert len(basis) == 2
    assert all(abs(p({"x": -math.sqrt(2)})) < 1e-14 for p in basis)


def test_there_is_no_face_without_a_jump_or_without_the_left_side():
    assert bases([0.5], null=1e-2) == bases([0.5], tau=1e-13) == []
