import re

import numpy as np
import pytest
import xarray as xr

from xattrib._results._text import numerals


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (8.6e6, "8,600,000"),
        (9.2e7, "92 million"),
        (9.96e8, "1 billion"),
        (1.5e25, "over a trillion"),
        (3e-5, "0.000030"),
        (4e-8, "4 × 10⁻⁸"),
        (2.5e-300, "2.5 × 10⁻³⁰⁰"),
    ],
)
def test_vast_and_tiny_ratios_are_put_in_words(value, text):
    assert numerals.number(value) == text


def test_a_value_with_units_keeps_its_digits_at_any_size():
    shown = [numerals.measure(value) for value in (2.5e12, -9.2e7, 1.5e25, -3.5e-8)]
    assert shown == ["2.5 trillion", "-92 million", "1.5 × 10²⁵", "-3.5 × 10⁻⁸"]


def test_no_number_has_an_exponent_written_with_e():
    writers = numerals.number, numerals.measure, numerals.setting, numerals.exact
    for value in np.outer(10.0 ** np.arange(-30, 31), [1, 1.2345678, 9.9999]).ravel():
        texts = [write(sign * value) for write in writers for sign in (1, -1)]
        assert not re.search(r"\de", " ".join([*texts, numerals.one_in(1 + value)])), value


def test_a_summary_and_a_table_use_those_words():
    ratio = xr.Dataset({"risk_ratio": 9.2e7, "risk_ratio_lower": 3.0, "risk_ratio_upper": 1.5e25})
    assert "is 92 million times" in ratio.attrib.summary()
    assert ratio.attrib.table().iloc[0, 0] == "92 million (3.0, over a trillion)"
    change = (ratio * 0 + 3.5e-8).rename(
        {n: n.replace("risk_ratio", "return_level") for n in ratio}
    )
    assert "3.5 × 10^-8" in " ".join(change.attrib.summary().split())
