"""What the figures say, how they follow a style, and that they are legible in one column."""

import io
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import combinations
from typing import get_type_hints

import matplotlib as mpl
import matplotlib.style
import numpy as np
import pandas as pd
import pytest
from helpers import config_of, stored_study, with_todays_rates
from matplotlib.colors import same_color
from PIL import Image

import pbh_flyby
from pbh_flyby.config import stages
from pbh_flyby.figures import rc, render
from pbh_flyby.figures.catalogue import FIGURES
from pbh_flyby.files.csv_tables import read_csv, write_csv
from pbh_flyby.files.parquet import read_parquet
from pbh_flyby.files.records import write_json
from pbh_flyby.files.user_file import UserFile
from pbh_flyby.statistics.compare import compared_limits
from pbh_flyby.statistics.mass_functions import critical_collapse
from pbh_flyby.statistics.populations import Sampled, population_forecast
from pbh_flyby.statistics.settings import ComparedFile, PopulationFiles

VERSION = f"pbh-flyby {pbh_flyby.__version__}"
JOURNAL = {"figure.figsize": (3.4, 2.5), "font.family": "DejaVu Sans", "font.size": 9}
FOLDERS = {
    "population": "populations/mine",
    "encounter": "encounters/benchmark",
    "search": "searches/mine",
}


def add_population(results):
    """A population of the stored halo, and two made-up limits with awkward names."""
    halo, folder = results / "ensembles/halo", results / FOLDERS["population"]
    config = config_of({"populations": {"mine": {"densities_gev_cm3": {"halo": 0.4}}}})
    tables = (read_csv(halo / name) for name in ("forecast.csv", "background.csv"))
    sampled = Sampled.of(read_parquet(halo / "samples.parquet"), *tables)
    settings = stages.population(config, "mine")
    table, summary = population_forecast({"halo": sampled}, critical_collapse(), settings)
    write_csv(folder / "forecast.csv", table)
    write_json(folder / "summary.json", summary)
    limits = {"_$\\bad{$": "1e-18 1e-6\n1e-16 2\n", "far": "# Projected\n1 0.1\n10 0.1\n"}
    for name, text in limits.items():
        (folder / f"{name}.txt").write_text(text)
    files = [ComparedFile(UserFile(str(folder / f"{name}.txt")), name != "far") for name in limits]
    compare = compared_limits(PopulationFiles("critical_collapse", compare=tuple(files)))
    write_csv(folder / "compare.csv", compare)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    results = stored_study(tmp_path_factory.mktemp("figures"), release="e7f28ec") / "results"
    add_population(with_todays_rates(results))

    def of(kind):
        figure = FIGURES[kind]
        ensemble = "ensembles/paper" if figure.only == "paper" else "ensembles/halo"
        return [str(results / FOLDERS.get(figure.subject, ensemble) / f) for f in figure.files]

    return of


@pytest.fixture(scope="module")
def read(files):
    def of(kind):
        types = get_type_hints(render._drawer(kind)).values()
        return [render._read(*each) for each in zip(files(kind), types, strict=False)]

    return of


def saved(figure, form="png", **options):
    file = io.BytesIO()
    figure.savefig(file, format=form, **options)
    return file.getvalue()


def legends(figure):
    own = [legend for part in (figure, *figure.subfigs) for legend in part.legends]
    return own + [axes.get_legend() for axes in figure.axes if axes.get_legend()]


def legend_labels(figure):
    texts = [text.get_text() for legend in legends(figure) for text in legend.get_texts()]
    return " | ".join(texts).replace("\n", " ")


def shown_texts(figure):
    texts = [*figure.texts, *(text for legend in legends(figure) for text in legend.get_texts())]
    for axes in figure.axes:
        texts += [axes.title, *axes.texts]
        if axes.name == "rectilinear":
            for index, axis in enumerate((axes.xaxis, axes.yaxis)):
                low, high = sorted(axis.get_view_interval())
                ticks = axis.get_ticklabels(which="both")
                texts += [tick for tick in ticks if low <= tick.get_position()[index] <= high]
                texts.append(axis.label)
    return [text for text in texts if text.get_visible() and text.get_text()]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("style", [{}, JOURNAL], ids=["own", "journal"])
@pytest.mark.parametrize("kind", FIGURES)
def test_a_figure_is_legible_in_one_column(read, kind, style):
    with mpl.rc_context(style):
        figure = render.draw(kind, read(kind))
    assert figure.get_figwidth() == 3.4
    figure.set_dpi(200)
    figure.canvas.draw()
    texts, page = shown_texts(figure), figure.bbox.padded(1)
    assert min(text.get_fontsize() for text in texts) >= 6
    boxes = [(text.get_text(), text.get_window_extent().padded(-2)) for text in texts]
    assert [text for text, box in boxes if not all(page.contains(*p) for p in box.corners())] == []
    assert [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)] == []
    panels = [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]
    assert min(min(axes.bbox.size) for axes in panels) > 0.4 * figure.dpi


def test_the_limits_figure_says_what_each_curve_is(read):
    labels = legend_labels(render.draw("limit", read("limit")))
    for words in ("forecast at $95", "excludes nothing", "bad{", "far (off the scale)"):
        assert words in labels


def curves(names, excludes=True):
    rows = [(name, excludes, *point) for name in names for point in ((1e16, 1e-2), (1e20, 1e2))]
    return pd.DataFrame(rows, columns=["name", "excludes", "mass_g", "f_pbh_limit"])


def test_only_a_limit_that_excludes_is_shaded_and_never_beside_clumps(read):
    table, summary, _ = read("limit")

    def shades(summary, compare):
        return render.draw("limit", [table, summary, compare]).axes[0].collections[1:]

    assert not shades(summary, curves(["line"], excludes=False))
    assert not shades(replace(summary, radius_au={"halo": 1}), curves(["measured"]))
    (shade,) = shades(summary, curves(["measured"]))
    corners = shade.get_paths()[0]
    assert corners.vertices[:, 1].max() == 1
    assert not corners.contains_point((1.1e18, 0.999))  # the limit crosses 1 at 1e18 g
    assert corners.contains_point((0.9e18, 0.999))


@pytest.mark.parametrize("style", [{}, JOURNAL], ids=["own", "journal"])
def test_the_limits_plot_keeps_its_size_beside_many_files(read, style):
    table, summary, _ = read("limit")
    sizes = []
    for names in (["one"], [f"limit {k}" for k in range(40)], [k * 90 for k in "abcdef"]):
        with mpl.rc_context(style):
            figure = render.draw("limit", [table, summary, curves(names)])
        figure.set_dpi(300)
        figure.draw_without_rendering()
        sizes.append(figure.axes[0].bbox.size)
        assert figure.legends[0].get_window_extent().width < figure.bbox.width
    assert np.array(sizes) == pytest.approx(np.array([sizes[0]] * 3), rel=0.03)


def test_names_of_files_are_not_tex_after_the_legend_is_rearranged(read):
    figure = render.draw("limit", read("limit"))
    with mpl.rc_context({"text.usetex": True}):
        figure.legends[0].fit(1)
    assert not any(text.get_usetex() for text in figure.legends[0].get_texts())


def test_a_compare_csv_of_the_last_release_is_drawn_as_unconverted_lines(files, read, tmp_path):
    shutil.copy(files("limit")[1], tmp_path)
    stored = "name,projected,mass_g,f_pbh_limit\nGRB,False,1e18,0.1\nGRB,False,1e20,0.2\n"
    (tmp_path / "compare.csv").write_text(stored)
    compare = render._read(str(tmp_path / "compare.csv"), pd.DataFrame)
    figure = render.draw("limit", [*read("limit")[:2], compare])
    assert "GRB, not converted" in legend_labels(figure)
    assert len(figure.axes[0].collections) == 1  # the sampling error of our own limit


def test_a_wide_figure_can_be_narrowed_to_one_column(read):
    with mpl.rc_context({"figure.figsize": (8, 4), "font.size": 11}):
        figure = render.draw("rate", read("rate"))
    figure.canvas.draw()
    assert figure.legends[0].get_window_extent().width > 3.4 * figure.dpi
    figure.set_size_inches(3.4, 4)
    figure.canvas.draw()
    for artist in (*figure.legends, figure.axes[0].title):
        assert 0 < artist.get_window_extent().x0 < artist.get_window_extent().x1 < figure.bbox.x1


def test_side_legends_do_not_collapse_the_panels_of_a_lower_figure(read):
    figure = render.draw("search", read("search"))
    figure.set_size_inches(3.4, 6)
    figure.canvas.draw()
    assert min(axes.bbox.height for axes in figure.axes[-4:]) > 0.35 * figure.dpi
    for legend in legends(figure):
        legend.remove()
    assert not legends(figure)


def test_gamma_is_credited_to_the_fit_or_the_config_and_not_to_the_paper(read):
    rates, peaks, fit = read("rate")
    figure = render.draw("rate", [rates, peaks, fit])
    assert r"the paper's $\gamma = -1.68$" in figure.axes[0].get_title()
    assert f"{fit.gamma:.2f}$, fitted" in legend_labels(figure)
    fixed = replace(fit, gamma=-1.9, gamma_error=0.0)
    labels = legend_labels(render.draw("rate", [rates, peaks, fixed]))
    for text in (labels, legend_labels(render.draw("survival", [read("survival")[0], fixed]))):
        assert "-1.90$, set in the config" in text
    assert "paper's power law" not in legend_labels(render.draw("assumptions", read("assumptions")))


def test_the_rate_figure_has_the_papers_curves_and_the_other_two_at_one_threshold(read):
    rates = read("rate")[0].groupby(["model", "threshold"], sort=False)["rate_per_yr"]
    shown = [("published", each) for each in (1, 1e-2, 1e-3, 1e-4)]
    shown += [("power_law", 1), ("flux", 1)]
    *curves, _peak = render.draw("rate", read("rate")).axes[0].lines
    for line, key in zip(curves, shown, strict=True):
        assert list(line.get_ydata()) == list(rates.get_group(key))


@pytest.mark.parametrize("kind", ["forecast", "precision", "search"])
def test_the_legend_names_the_sampling_error(read, kind):
    assert "sampling error" in legend_labels(render.draw(kind, read(kind)))


def test_the_bands_span_the_sampling_error_of_the_count_and_the_limit(read):
    (table,) = read("forecast")
    table = table.assign(detections=0.03, detections_error=0.006, f_pbh_limit=100.0)
    count, limit, error, _ = render.draw("forecast", [table]).axes
    for axes, ends in ((count, (0.024, 0.036)), (limit, (3 / 0.036, 3 / 0.024))):
        heights = axes.collections[0].get_paths()[0].vertices[:, 1]
        assert (heights.min(), heights.max()) == pytest.approx(ends)
    assert np.nanmax(error.lines[0].get_ydata()) == pytest.approx(20)


@pytest.mark.parametrize("flag", ["flybys_overlap", "cut_by_radius", "detections_error"])
def test_no_limit_is_drawn_at_an_unreliable_mass(read, flag):
    (table,) = read("forecast")
    middle = table["mass_g"].median()
    table = table.assign(flybys_overlap=False, cut_by_radius=False, detections_error=0.0)
    limit = render.draw("forecast", [table.assign(**{flag: table["mass_g"] > middle})]).axes[1]
    for line in limit.lines[:2]:
        mass, value = line.get_xydata().T
        assert mass[np.isfinite(value)].max() == pytest.approx(middle, rel=0.13)
    assert limit.collections[0].get_paths()[0].vertices[:, 0].max() <= middle
    assert any(each.get_hatch() for each in limit.collections)


def test_a_stored_population_has_no_limit_drawn_where_one_sample_decides(read):
    table, *rest = read("limit")
    error = np.where(table["mass_g"] < 1e20, 1.0, 0.1)
    table = table.drop(columns="too_few_samples").assign(
        detections=1.0, detections_error=error, f_pbh_limit=3.0, reliable=True
    )
    limit = render.draw("limit", [table, *rest]).axes[0].lines[0].get_ydata()
    assert list(np.isfinite(limit)) == list(error < 1)


def test_saved_files_name_the_version_and_keep_the_callers_metadata(read, tmp_path):
    figure = render.draw("tail_index", read("tail_index"))
    for form in ("png", "pdf", "svg", "eps"):
        figure.savefig(tmp_path / f"it.{form}")
        assert VERSION.encode() in (tmp_path / f"it.{form}").read_bytes()
    mine = {"Title": "Mine"}
    info = Image.open(io.BytesIO(saved(figure, metadata=mine))).info
    assert (info["Title"], VERSION in info["Software"], mine) == ("Mine", True, {"Title": "Mine"})
    assert b"/Creator (Me)" in saved(figure, "pdf", metadata={"Creator": "Me"})
    assert all(saved(figure, form) for form in ("jpg", "tiff", "raw"))


def test_the_workflows_files_are_the_same_bytes_under_any_style(files, tmp_path):
    made = []
    for name, style in enumerate([{}, ["dark_background", JOURNAL, {"savefig.bbox": "tight"}]]):
        paths = [tmp_path / f"{name}.{form}" for form in ("png", "pdf")]
        with mpl.style.context(style):
            render.render("rate", files("rate"), *map(str, paths))
        made.append([path.read_bytes() for path in paths])
    assert made[0] == made[1]
    assert all(VERSION.encode() in content for content in made[0])


def test_a_figure_follows_the_style_at_the_call_and_keeps_it(read):
    mine = JOURNAL | {"lines.linewidth": 3, "savefig.dpi": 50}
    mine["axes.prop_cycle"] = mpl.cycler(color=["red", "lime"], ls=["--", ":"])
    with mpl.style.context(["dark_background", mine]):
        before = rc.current()
        figure, twin = (render.draw("rate", read("rate")) for _ in range(2))
        inside = saved(twin)
        assert rc.current() == before
    with mpl.style.context("ggplot"):
        assert saved(figure) == inside
    image = Image.open(io.BytesIO(inside))
    assert (image.width, image.getpixel((0, 0))) == (170, (0, 0, 0, 255))
    axes = figure.axes[0]
    assert (axes.title.get_fontname(), axes.xaxis.label.get_fontsize()) == ("DejaVu Sans", 9)
    assert (axes.lines[0].get_linewidth(), axes.lines[0].get_linestyle()) == (3, "-")
    assert same_color([axes.lines[i].get_color() for i in (0, 1, -1)], ["red", "lime", "white"])


def test_threads_draw_and_save_at_once(read):
    results, before = read("tail_index"), rc.current()
    with ThreadPoolExecutor(4) as pool:
        images = set(pool.map(lambda _: saved(render.draw("tail_index", results)), range(4)))
    assert images == {saved(render.draw("tail_index", results))}
    assert rc.current() == before
