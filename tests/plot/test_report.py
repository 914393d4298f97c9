import base64
import html.parser
import os
import re
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot

import xattrib
from tests import studies
from xattrib._report import figures, opening, tables
from xattrib._results import tree

ODD = r"_$\x$ <script>&amp;"


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts, self.headings, self.drawn = [], [], [], [], []
        self.sizes, self.unfolded, self.depth = [], [], 0
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]
        self.depth += tag == "details"
        if tag == "img":
            drawing = ElementTree.fromstring(base64.b64decode(self.links[-1].split(",")[1]))
            self.drawn.append(" ".join(drawing.itertext()))
            self.sizes.append([float(n) for n in drawing.get("viewBox").split()[2:]])

    def handle_endtag(self, tag):
        self.depth -= tag == "details"

    def handle_data(self, data):
        self.texts.append(data)
        if not self.depth:
            self.unfolded.append(data)
        if self.tags[-1:] == ["h2"] and data.strip():
            self.headings.append(data.split(":")[0])


@pytest.fixture(scope="module")
def study():
    return studies.run(*studies.data(), "normal", constrain=True)


@pytest.fixture(scope="module")
def grid():
    return studies.with_an_empty_cell()


def test_the_figure_of_a_place_has_the_past_over_the_future(study):
    axes = study.attrib.plot()
    assert axes.shape == (2, 2)
    assert [ax.get_xscale() for ax in axes[0]] == ["log", "linear"]
    past, future = ([text.get_text() for text in ax.get_yticklabels()] for ax in axes[:, 0])
    assert {"A", "m0"} <= set(past)
    assert "A" not in future
    own = pyplot.subplots(2)[1]
    assert list(xattrib.plot.result(study, "risk_ratio", ax=own).flat) == list(own)
    with pytest.raises(TypeError, match="takes 4 axes"):
        study.attrib.plot(ax=own)
    with pytest.raises(ValueError, match="no variable 'far'"):
        study.attrib.plot("far")


def test_the_maps_show_the_combined_result(grid):
    for name, (ax,) in zip(("past", "future"), grid.attrib.plot("intensity_change"), strict=True):
        expected = grid[name].intensity_change.sel(synthesis="combined")
        np.testing.assert_array_equal(ax.collections[0].get_array().filled(np.nan), expected)


@pytest.mark.slow
def test_the_page_is_whole_in_order_and_the_same_once_stored(study, tmp_path):
    path = study.attrib.report(str(tmp_path / "page.html"))
    page = Page(path)
    assert page.headings == [
        "The finding in full",
        "The observed records",
        "The evaluation of the models",
        "The past",
        "The future",
        "Outside the protocol",
        "Settings and versions",
    ]
    finding = " ".join(study.attrib.summary().split()).split(". ")[0]
    assert page.text.index(finding) < page.text.index("The observed records")
    assert set(study.attrib.table("simulated")["risk_ratio"]) <= set(page.texts)
    assert len(page.links) == 14
    assert all(link.startswith("data:") for link in page.links)
    assert not pyplot.get_fignums()
    assert page.text.index("In today's climate, a value") < page.text.index("The finding in full")
    assert "Together: " in page.drawn[0]
    assert page.sizes[1] == page.sizes[2] == page.sizes[3]
    assert "Global temperature" in page.drawn[2]
    assert "gmst" not in " ".join(page.drawn)
    assert [text[:2] for text in page.unfolded if "Second, the record" in text] == ["A,"]
    assert "m3" in page.texts
    assert "m3" not in page.unfolded
    study.to_netcdf(tmp_path / "study.nc")
    with (
        xr.open_datatree(tmp_path / "study.nc", chunks={}) as opened,
        matplotlib.rc_context({"text.usetex": True, "font.size": 30}),
    ):
        assert xattrib.report(opened, tmp_path / "again.html").read_bytes() == path.read_bytes()


@pytest.mark.slow
def test_names_units_and_attributes_stay_text(tmp_path):
    def fit(seed):
        record = studies.series(seed).assign_attrs(long_name=f"Heat {ODD}", units=f"u{ODD}")
        return record.attrib.trend({f"g{ODD}": studies.GMST}, "normal")

    models = {f"{ODD} m": fit(2), "": fit(3), "模型\x01": fit(4)}
    study = xattrib.study(
        {ODD: fit(1)},
        models,
        year=2020,
        warming=1,
        include=dict.fromkeys(models, f"reason {ODD}"),
        grades={f"criterion {ODD}": {"": "good"}},
        counterfactuals={f"since {ODD}": {"year": 2000}},
    )
    study.attrs["note"] = f"note {ODD}"
    page = Page(study.attrib.report(tmp_path / "page.html", title=f"title {ODD}"))
    assert "script" not in page.tags
    assert f"since {ODD}: the climate of 2000" in page.texts
    assert {ODD, f"{ODD} m", f"note {ODD}", f"title {ODD}"} <= set(page.texts)
    assert r"$\x$" in page.drawn[1]
    assert f"g{ODD} (global temperature)" in page.texts
    assert f"reason {ODD}" in page.texts
    assert f"Authors' grade: criterion {ODD}" in page.texts
    assert f"{ODD} m" in page.drawn[-1]
    assert "模型" in page.drawn[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("selection", "figures"),
    [({}, 12), ({"lat": 1}, 12), ({"lat": 1, "lon": 1}, 6), ({"lat": 0, "lon": 0}, 3)],
)
def test_a_map_and_its_parts_have_reports(grid, selection, figures, tmp_path):
    page = Page(grid.isel(selection).attrib.report(tmp_path / "page.html"))
    assert len(page.drawn) == figures
    assert "nan" not in page.text.split()


@pytest.mark.slow
def test_a_failed_write_keeps_the_old_page(tmp_path, monkeypatch):
    observed, _ = studies.data()
    observed["B"][:] = np.nan
    study, path = studies.run(observed, {}, "normal"), tmp_path / "page.html"
    text = Page(study.attrib.report(path)).text
    assert "rests on the observations alone" in text
    assert "No fit could be made to B, so it has no figure" in text
    before = path.read_bytes()

    def fail(_):
        raise OSError("The disk is full.")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match=r"report .*page\.html .*full"):
        study.attrib.report(path, title="Another")
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == before


def test_a_path_that_cannot_be_written_is_refused(study, tmp_path):
    with pytest.raises(FileNotFoundError, match="no folder"):
        study.attrib.report(tmp_path / "absent" / "page.html")
    with pytest.raises(IsADirectoryError, match="is a folder"):
        study.attrib.report(tmp_path)
    with pytest.raises(TypeError, match="open_datatree"):
        xattrib.report(study["past"].to_dataset(), tmp_path / "page.html")


def test_an_estimate_is_set_apart_from_the_observed_bound():
    models = {"shape": [-0.2312, -0.1], "shape_lower": [-0.4, -0.3], "shape_upper": [-0.1, 0.1]}
    bounds = {"reference_shape_lower": -0.2291, "reference_shape_upper": 0.1}
    group = xr.Dataset({name: ("source", values) for name, values in models.items()} | bounds)
    column = ["-0.08 (-0.23, 0.10)", "-0.23 (-0.40, -0.10)", "-0.10 (-0.30, 0.10)"]
    shown = tables._set_apart(column, group.assign(reference_shape=-0.08), "shape")
    assert shown == ["-0.080 (-0.229, 0.100)", "-0.231 (-0.400, -0.100)", column[2]]


def test_a_read_only_report_is_kept_and_named(study, tmp_path):
    path = tmp_path / "page.html"
    path.write_text("old")
    path.chmod(0o444)
    with pytest.raises(PermissionError, match=r"report .*page\.html .* read-only"):
        study.attrib.report(path)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.slow
def test_a_caption_tells_only_of_what_is_drawn(tmp_path):
    nino = studies.GMST.copy(data=np.resize([0.5, -1, 2.4], 101))
    observed = {
        name: studies.series(1, last).attrib.trend({"global temp": studies.GMST, "Nino3/4": nino})
        for name, last in (("Whole", 2021), ("Short", 2010))
    }
    study = xattrib.study(observed, {}, year=2021, warming=1)
    page = Page(study.attrib.report(tmp_path / "page.html"))
    whole, short = (text for text in page.texts if "Second, the record against global temp" in text)
    assert "star" in whole
    assert "star" not in short
    assert "moved to the Nino3/4 of 2021" in short
    assert "with Nino3/4 at 2.4" in page.text
    assert page.texts[page.texts.index("Covariates") + 1] == (
        "global temp (global temperature) and Nino3/4"
    )


@pytest.mark.slow
def test_a_map_without_dots_has_no_word_of_them(tmp_path):
    noise = np.resize([-1, 1, 1, -1], 101)
    level = 0 * studies.series(1, cells=(2, 2)) + studies.GMST.copy(data=noise)
    for response, has_dots in ((0, False), (3, True)):
        study = studies.run({"A": level + response * studies.GMST}, {}, "normal", period=20)
        assert ("Dots mark" in Page(study.attrib.report(tmp_path / "page.html")).text) == has_dots


def test_a_rejected_model_with_a_huge_interval_sets_no_axis():
    def limits(scales):
        study = studies.run(*studies.data(scales=scales), "normal")
        axes = [*study.attrib.plot("intensity_change").flat, *study["evaluation"].attrib.plot()]
        return study["evaluation"].selected.values, [ax.get_xlim() for ax in axes]

    (_, alone), (selected, beside) = limits((1, 1)), limits((1, 1, 40))
    assert not selected[-1]
    np.testing.assert_allclose(beside, alone)


def test_a_dropped_source_does_not_stretch_the_axis_to_its_far_bound():
    bounds = {"risk_ratio": [3, 4], "risk_ratio_lower": [2, 1e-6], "risk_ratio_upper": [5, np.inf]}
    models = xr.Dataset({name: ("source", values) for name, values in bounds.items()})
    low, high = xattrib.plot.synthesis(None, models, confidence_level=0.95).get_xlim()
    assert 0.5 < low < 1 < 5 < high < 10


@pytest.mark.slow
def test_further_climates_take_a_table_each_with_the_joint_ratio(tmp_path):
    further = {"counterfactuals": {"half": {"warming": 0.45}}, "future_warming": [0.4, 0.8]}
    observed, simulated = studies.data()
    study = studies.run({"A": observed["A"]}, simulated, "normal", period=20, **further)
    study["simulated"]["risk_ratio_upper"][:] = 1.5e25
    study["simulated"]["risk_ratio_lower"][:] = 1.5e-25
    page = Page(study.attrib.report(tmp_path / "page.html"))
    assert page.headings.count("The past") == page.headings.count("The future") == 1
    assert "no part of the World Weather Attribution protocol" in page.text
    assert not re.search(r"\de[-+−]\d", " ".join([page.text, *page.drawn]))
    assert "1-in-20-year, chosen by the authors" in page.texts
    for label, groups, chosen in (
        ("half: a climate 0.45 °C cooler", ("past", "joint"), {"counterfactual": "half"}),
        ("A climate 0.8 °C warmer than today", ("future", "joint_future"), {"future_warming": 0.8}),
    ):
        cells = page.texts[page.texts.index(label) + 1 :][:2]
        expected = [float(study[g].risk_ratio.sel(synthesis="combined", **chosen)) for g in groups]
        np.testing.assert_allclose([float(cell.split()[0]) for cell in cells], expected, rtol=0.05)


@pytest.mark.slow
def test_ninety_models_are_sorted_and_folded_and_fit_a_page(tmp_path):
    observed, simulated = studies.data(scales=[1] * 70 + [3] * 20)
    study = studies.run({"A": observed["A"]}, simulated, "normal", future_warming=None, until=None)
    page = Page(study.attrib.report(tmp_path / "page.html"))
    assert not set(simulated) & set(page.unfolded)
    assert max(height for _, height in page.sizes) <= 9.5 * 72
    models = study["simulated"].to_dataset()
    selected = models.isel(source=models.selected.values == 1)
    listed = [text for text in page.texts if text in simulated][90:]
    expected = selected.sortby("intensity_change", ascending=False).source.values.tolist()
    assert listed[: len(expected)] == expected
    assert sorted(listed) == sorted(simulated)


def test_the_opening_map_grades_each_cell_by_its_nearer_bound():
    bounds = {
        "At least 10 times less likely": (0, 0.1),
        "At least 2 times less likely": (0.01, 0.11),
        "Less likely": (0.01, 0.51),
        "No clear change": (1, np.inf),
        "More likely": (1.99, 500),
        "At least 2 times as likely": (9.9, np.inf),
        "At least 10 times as likely": (10, 11),
        "No result": (np.nan, np.nan),
    }
    lower, upper = np.transpose(list(bounds.values()))
    result = xr.Dataset({"risk_ratio_lower": ("x", lower), "risk_ratio_upper": ("x", upper)})
    assert [list(opening._VERDICTS)[n] for n in opening._verdicts(result).values] == list(bounds)


@pytest.mark.parametrize(
    ("ratio", "label"),
    [
        ((np.inf, 12, np.inf), "at least 10 times as likely"),
        ((np.inf, np.inf, np.inf), "far more likely"),
        ((0, 0, 0.04), "at least 20 times less likely"),
        ((1, 0, np.inf), "no clear change"),
        ((1.1, 1.05, 1.15), "about 10% more likely"),
        ((np.nan, np.nan, np.nan), "°C higher"),
    ],
)
def test_the_opening_figure_takes_any_ratio(study, ratio, label, tmp_path):
    edited = study.copy(deep=True)
    for end, value in zip(("", "_lower", "_upper"), ratio, strict=True):
        edited["past"][f"risk_ratio{end}"][:] = value
    with figures.plain_style():
        lead = "".join(opening.section(tree.read(edited, "report")))
    (tmp_path / "lead.html").write_text(lead, encoding="utf-8")
    (drawn,) = Page(tmp_path / "lead.html").drawn
    assert drawn.count(label) >= 3
