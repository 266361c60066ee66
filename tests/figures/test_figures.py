from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from matplotlib.figure import Figure
from uncertainties import ufloat

import qiskit_tdmarkov as tdm
from qiskit_tdmarkov.figures.misfit import residuals_of
from qiskit_tdmarkov.figures.plotter import ReportPlotter
from qiskit_tdmarkov.report.findings import Term
from qiskit_tdmarkov.support.units import quantity
from tests import systems as s
from tests.figures.looking import called, gaps, panel, words


@pytest.mark.parametrize("source", ["constant_report", "pair_report", "channels", "equatorial"])
def test_the_models_pass_through_the_measured_points(request, source):
    series = {
        "channels": lambda: tdm.from_channels(
            s.TIMES, s.semigroup(s.pair_generator()), stderr=0.02
        ),
        "equatorial": lambda: s.measure(s.idle(), preparations=("X-", "Y-")),
    }
    report = tdm.analyze(series[source]()) if source in series else request.getfixturevalue(source)
    for axes in tdm.plot(report, "decays").axes:
        assert axes.get_xlabel() == "Delay (µs)"
        assert len(axes.lines) == 6
        for points, curve in zip(axes.lines[::2], axes.lines[1::2], strict=True):
            assert gaps(points, curve).max() < 0.06


def test_terms_are_scaled_and_have_the_constant_fit(constant_report):
    figure = tdm.plot(constant_report, "terms")
    for label, truth in (("$h_{Z}$ (kHz)", -4.5), (r"\sigma^-}$ (1/ms)", 1e-3 / s.T1)):
        steps, constant = panel(figure, label).lines[:2]
        assert steps.get_ydata().mean() == pytest.approx(truth, rel=0.1)
        assert constant.get_ydata()[0] == pytest.approx(truth, rel=0.1)


def test_violations_are_marked_on_their_rate(memory_report):
    figure = tdm.plot(memory_report, "rates")
    spans = [
        (each.get_x(), each.get_x() + each.get_width()) for each in panel(figure, "{Z}").patches
    ]
    np.testing.assert_allclose(spans, np.divide(memory_report.violations, s.US))
    assert not panel(figure, r"\sigma^-").patches


def test_only_a_varying_generator_leaves_the_band_of_noise(constant_report, ramp_report):
    def at_zero(report):
        [axes] = tdm.plot(report, "beta").axes
        betas, distances = axes.lines[0].get_data()
        assert betas[0] == 0
        assert distances[0] > 1.5 * distances[-1]  # Both have a knee.
        band = axes.collections[0].get_paths()[0].vertices
        return distances[0] / band[band[:, 0] == 0, 1].max()

    assert 0.5 < at_zero(constant_report) < 1.2
    assert at_zero(ramp_report) > 1.7


def test_a_bare_list_of_fits_is_drawn_with_a_warning():
    figure = tdm.plot(tdm.lindblad.scan_beta(s.ramp()[1:4], betas=[0, 0.01, np.inf]))
    assert len(figure.axes[0].lines) == 2
    assert "Noise alone also gives a knee" in words(figure)


def test_the_heading_has_the_explanations_numbers(memory_report):
    text = words(tdm.plot(called(memory_report, (5,), "A1"), "decays"))
    assert "A1, qubit 5: non-Markovian" in text
    assert "Cause: a fluctuator" in text
    assert f"{100 * memory_report.effect_size:.2g}% rms" in text
    own = memory_report.explanation.parameters["T2_star"]
    assert f"T2* {quantity(own.n, 's', own.s)}" in text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("of_survey", [False, True])
def test_a_figure_without_its_heading_keeps_its_panels(memory_report, of_survey):
    subject = tdm.Survey((memory_report,), 0.01) if of_survey else memory_report
    whole, bare = (tdm.plot(subject, heading=each) for each in (True, False))
    for figure in (whole, bare):
        figure.draw_without_rendering()
    assert words(whole)
    assert not words(bare)
    assert bare.get_figheight() < whole.get_figheight() - 0.3
    assert bare.axes[0].bbox.size == pytest.approx(whole.axes[0].bbox.size, rel=0.05)


def test_the_plotter_leaves_out_its_heading(memory_report):
    plotter = ReportPlotter()
    plotter.set_options(kind="coherence", heading=False)
    assert not words(plotter.draw(memory_report))


def test_the_explanation_follows_the_coherence_and_the_constant_fit_does_not(memory_report):
    points, constant, explained = tdm.plot(memory_report, "coherence").axes[0].lines
    truth = np.exp(-s.TIMES / (200 * s.US)) * np.abs(np.cos(np.pi * 20e3 * s.TIMES))
    measured = points.get_ydata().astype(float)
    np.testing.assert_allclose(measured / measured[0], truth, atol=0.06)  # SPAM costs contrast.
    assert gaps(points, explained).max() < 0.03 < 0.2 < gaps(points, constant).max()


def test_a_fit_on_a_far_alias_neither_fills_a_panel_nor_sets_its_scale(memory_report):
    constant = memory_report.constant
    faster = constant.generators + s.generator_of(np.pi * 5e6 * s.Z)
    aliased = replace(memory_report, constant=replace(constant, generators=faster))
    figure = tdm.plot(aliased)
    assert len(panel(figure, "Coherence").lines[1].get_xdata()) == len(s.TIMES)
    assert np.abs(panel(figure, "$h_{Z}$ (kHz)").get_ylim()).max() < 100


@pytest.mark.parametrize("source", ["constant_report", "memory_report", "pair_report"])
def test_the_residuals_of_a_model_that_fits_are_standard_normal(request, source):
    values = residuals_of(request.getfixturevalue(source)).values
    assert 0.7 < values.std() < 1.15
    assert abs(values.mean()) < 0.2


def test_an_outlier_is_ringed_in_its_own_box(outlier_report):
    axes = panel(tdm.plot(outlier_report, "residuals"), "Setting")
    [[column, row]] = axes.lines[-1].get_xydata().astype(int)
    assert (axes.get_yticklabels()[row].get_text(), column) == ("Y+ → Y", 3)
    # An eighth of the shots, over a binomial error of √(¼ / 4000), less the skew of the deviance.
    assert axes.collections[-1].get_array()[row, column] == pytest.approx(-16, abs=2.5)


def test_panels_of_one_quantity_share_a_unit(memory_report):
    labels = [each.get_ylabel() for each in tdm.plot(memory_report, "terms").axes]
    assert [label.split()[-1] for label in labels] == ["(kHz)"] * 3 + ["(1/ms)"] * 3


def test_what_is_not_determined_gets_no_panel_and_no_number(memory_report):
    unknown = replace(
        memory_report,
        explanation=None,
        terms={k: Term(v.values, v.errors + np.inf) for k, v in memory_report.terms.items()},
        parameters={name: ufloat(np.nan, np.inf) for name in memory_report.parameters},
        negative_rates=("",) * len(memory_report.violations),
    )
    figure = tdm.plot(unknown)
    assert len(figure.axes) == 3
    assert len(panel(figure, "Coherence").patches) == len(unknown.violations)
    assert "nan" not in words(figure)
    [empty] = tdm.plot(unknown, "rates").axes
    assert not empty.patches
    assert "do not determine" in empty.texts[0].get_text()


def test_dollars_stay_text(constant_report):
    plotter = ReportPlotter()
    plotter.set_options(kind="coherence")
    plotter.set_figure_options(figure_title=r"$\no$")
    figure = plotter.draw(called(constant_report, name="$x^$"))
    figure.draw_without_rendering()  # Neither is a formula that Matplotlib could parse.
    assert words(figure).startswith(r"$\no$ $x^$")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("source", "width"), [("memory_report", 3.4), ("pair_report", 7)])
def test_nothing_overlaps_or_leaves_the_figure(request, source, width):
    figure = tdm.plot(request.getfixturevalue(source), width=width)
    figure.draw_without_rendering()
    boxes = [each.get_tightbbox() for each in [*figure.axes, *figure.texts, *figure.legends]]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(each.x0 > -1 and each.x1 < figure.bbox.x1 + 1 for each in boxes)


def test_the_plotter_follows_the_frameworks_options(memory_report):
    plotter = ReportPlotter()
    plotter.set_options(kind="decays", style={"figsize": (4, 3)})
    plotter.set_figure_options(
        figure_title="Mine", xlim=(0, 50), series_params={"Z- Z": {"color": "red"}}
    )
    figure = plotter.draw(memory_report)
    axes = panel(figure, "Expectation")
    assert (figure.get_suptitle(), tuple(figure.get_size_inches())) == ("Mine", (4, 3))
    assert (axes.get_xlim(), axes.lines[0].get_color()) == ((0, 50), "red")
    own = Figure()
    plotter.set_options(axis=own.subplots(1, 2)[1])
    assert plotter.draw(memory_report) is own
    assert (own.axes[2].get_title(), own.get_suptitle()) == ("Mine", "")


def test_a_short_overview_leaves_out_the_residuals(memory_report):
    plotter = ReportPlotter()
    assert "Setting" in [each.get_ylabel() for each in plotter.draw(memory_report).axes]
    plotter.set_options(style={"figsize": (8, 5)})
    assert "Setting" not in [each.get_ylabel() for each in plotter.draw(memory_report).axes]


def test_a_figure_shows_itself_in_a_notebook(constant_report):
    assert tdm.plot(constant_report)._repr_png_().startswith(b"\x89PNG")


def test_bad_subjects(constant_report):
    with pytest.raises(ValueError, match="kind must"):
        tdm.plot(constant_report, "pie")
    with pytest.raises(ValueError, match="width must"):
        tdm.plot(constant_report, width=0)
    with pytest.raises(TypeError, match="subject must"):
        tdm.plot(constant_report.series)
