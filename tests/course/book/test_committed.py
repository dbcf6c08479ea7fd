import pytest

from twoechelon.course.book.committed import text_difference


@pytest.mark.parametrize(
    ("committed", "fresh"),
    [
        ("cost 143.35", "cost  143.36"),
        ("1,234.5", "1,234.4"),
        ("−0.000", "0.000"),
        ("error 2e-16", "error 4e-15"),
        ("9.99", "10.00"),
    ],
)
def test_rounding_is_no_difference(committed, fresh):
    assert text_difference(committed, fresh) is None


@pytest.mark.parametrize(
    ("committed", "fresh"),
    [
        ("cost 143.35", "cost 143.37"),
        ("17 of 36", "18 of 36"),
        ("(−8, 3)", "(8, 3)"),
        ("2.3% cheaper", "2.3% dearer"),
        ("1.5", "1.5 2.5"),
        ("1.5", "nan"),
        ("1.5", ""),
    ],
)
def test_any_other_change_is_one(committed, fresh):
    assert text_difference(committed, fresh)
    assert text_difference(fresh, committed)
