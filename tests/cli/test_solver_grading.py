"""`compare` on a solver's grids and on several samples, whose errors are put in by hand or known in closed form."""

import json
import math

import numpy as np
import pytest
from scipy import integrate, special, stats

TRAP = "--theta 1 --y0 2 --t2 1 --of position"
MEAN, VARIANCE = 2 / math.e, 1 - math.exp(-2)
NORMAL = stats.norm(MEAN, math.sqrt(VARIANCE))
RING = "--potential -cos(y) --period 2*pi --of position --t2 inf"
WALLS = "--potential y --domain 0 1 --of position --y0 stationary"


def von_mises(y):
    return np.exp(np.cos(y)) / (2 * np.pi * special.i0(1))


@pytest.fixture
def graded(command, tmp_path):
    """Save each dictionary of columns, or text, as a file, and give the status with the report or the complaint."""

    def run(files, flags, fmt="%.17g"):
        paths = [tmp_path / f"run{k}.csv" for k in range(len(files))]
        for path, columns in zip(paths, files):
            if isinstance(columns, str):
                path.write_text(columns)
            else:
                np.savetxt(path, np.transpose([*columns.values()]), fmt, ",", header=",".join(columns), comments="")
        status, out, err = command("compare", paths, flags, "--format json")
        return status, json.loads(out) if out else err

    return run


def errors(report):
    return {name: figure["error"] for name, figure in report["figures"].items()}


def shifted(count, order, size=1.0, name="pdf"):
    y, h = np.linspace(-7, 9, count + 1, retstep=True)
    return {"y": y, name: getattr(NORMAL, name)(y - size * h**order)}


def test_the_norms_and_the_moments_of_a_shifted_density_are_those_of_calculus(graded):
    y = MEAN + np.sinh(np.linspace(-2.8, 2.8, 801))
    status, report = graded([{"y": y[::-1], "density": NORMAL.pdf(y[::-1] - 1e-4)}], f"{TRAP} --atol 1e-5")
    expected = {"pdf maximum": 1e-4 * stats.norm.pdf(1) / VARIANCE, "pdf L1": 2e-4 * NORMAL.pdf(MEAN), "mean": 1e-4}
    assert errors(report) == pytest.approx(expected | {"mass": 0, "variance": 0}, abs=2e-8)
    assert (status, report["figures"]["mass"]["value"]) == (1, pytest.approx(1, abs=1e-4))


@pytest.mark.parametrize(("atol", "status"), [("1e-2", 0), ("1e-3", 1)])
def test_atol_decides_on_one_grid(graded, atol, status):
    assert graded([shifted(160, 2)], f"{TRAP} --atol {atol}")[0] == status


def test_a_table_of_a_normal_position_is_still_graded_by_relative_errors(graded):
    status, report = graded([{"x": [0, 1, 2, 20], "pdf": [*NORMAL.pdf([0, 1, 2]), 0]}], TRAP)
    assert (status, report["quantities"]["pdf"]["failed"], "pdf L1" in report["notes"][-1]) == (1, 1, True)


@pytest.mark.parametrize("name", ["pdf", "cdf", "sf"])
@pytest.mark.parametrize(("order", "status"), [(2, 0), (1, 1)])
def test_the_order_comes_from_the_spacing_in_any_order_of_the_files(graded, name, order, status):
    found, report = graded([shifted(n, order, 0.1, name) for n in (200, 100, 300)], f"{TRAP} --order 2")
    assert (found, [file["step"] for file in report["files"]]) == (
        status,
        pytest.approx([0.16, 0.08, 16 / 300], abs=1e-9),
    )
    for figure in (report["figures"][each] for each in (f"{name} maximum", f"{name} L1", "mean")):
        assert [figure["order"], *figure["pairwise"]] == pytest.approx([order] * 3, abs=0.01)
    assert "the steps are from the mean spacing of each grid" in report["notes"]


def test_steps_in_time_are_given_by_a_flag(graded):
    files = [shifted(100, 0, dt**3) for dt in (0.1, 0.05)]
    assert "two grids have the same spacing" in graded(files, TRAP)[1]
    status, report = graded(files, f"{TRAP} --steps 0.1,0.05")
    assert (status, report["figures"]["pdf L1"]["order"]) == (0, pytest.approx(3, abs=0.01))


@pytest.mark.parametrize("fmt", ["%.5f", "%.4e"])
def test_a_file_of_few_digits_reaches_its_rounding_and_claims_no_order(graded, fmt):
    status, report = graded([shifted(n, 2, 1e-6) for n in (70, 140)], f"{TRAP} --order 2", fmt)
    figure = report["figures"]["pdf maximum"]
    assert (status, figure["order"], figure["remark"]) == (1, None, "within rounding at every step")


def test_an_error_below_that_of_the_doubles_is_measured_in_many_digits(graded):
    status, report = graded([shifted(16, 0, 2e-12)], f"{TRAP} --atol 1e-12")
    assert (status, report["figures"]["mean"]["error"]) == (0, pytest.approx(2e-12, abs=1e-14))
    assert (report["figures"]["pdf maximum"]["reference_error"], "20 digits" in report["notes"][-1]) == (0, True)


def test_a_driven_nonlinear_density_is_graded_to_the_stated_error(graded):
    """Boltzmann's density stays put if the potential and the temperature change in proportion."""
    y = np.linspace(-3, 3, 61)
    exact = np.exp(-(y**4)) / (2 * special.gamma(1.25))
    flags = "--potential (1+t)*y^4 --temperature 1+t --y0 stationary --t2 0.1 --of position --steps 4 2 1"
    report = graded([{"y": y, "pdf": exact * (1 + size)} for size in (4e-2, 1e-2, 0)], flags)[1]
    figure = report["figures"]["pdf maximum"]
    assert (figure["order"], figure["remark"]) == (pytest.approx(2, abs=1e-3), "within the reference's own error at 1")


@pytest.mark.parametrize("y", [np.arange(32) * np.pi / 16, np.linspace(-np.pi, np.pi, 33)])
@pytest.mark.parametrize("are_averages", [False, True])
def test_a_ring_is_counted_once_wherever_its_grid_begins(graded, y, are_averages):
    averages = [integrate.quad(von_mises, each - np.pi / 32, each + np.pi / 32)[0] * 16 / np.pi for each in y]
    values = 1.001 * np.array(averages if are_averages else von_mises(y))
    report = graded([{"theta": y, "p": values}], RING + " --cell-averages" * are_averages)[1]
    assert [errors(report)[name] for name in ("pdf L1", "mass", "mean")] == pytest.approx([1e-3, 1e-3, 0], abs=1e-9)
    assert report["figures"]["mass"]["value"] == pytest.approx(1.001, abs=1e-12)


@pytest.mark.parametrize("layout", ["centres", "nodes", "edges"])
def test_cell_averages_between_walls_have_no_error_of_quadrature(graded, layout):
    middles = (np.arange(10) + 0.5) / 10
    edges = {"centres": np.linspace(0, 1, 11), "nodes": np.r_[0, middles, 1], "edges": np.linspace(0, 1, 11) ** 2}[
        layout
    ]
    places = {"centres": {"y": middles}, "nodes": {"y": np.linspace(0, 1, 11)}}.get(layout)
    values = 1.001 * np.diff(np.exp(-edges)) / np.diff(edges) / math.expm1(-1)
    columns = (places or {"left": edges[:-1], "right": edges[1:]}) | {"pdf": values}
    found = errors(graded([columns], f"{WALLS} --cell-averages")[1])
    assert [found["pdf L1"], found["pdf maximum"]] == pytest.approx([1e-3, values[0] / 1001], abs=1e-9)


def test_point_values_at_the_centres_of_cells_reach_the_walls(graded):
    y = (np.arange(10) + 0.5) / 10
    report = graded([{"y": y, "pdf": 1e-3 - np.exp(-y) / math.expm1(-1)}], WALLS)[1]
    assert errors(report)["pdf L1"] == pytest.approx(1e-3, abs=1e-9)


def test_a_wall_at_which_the_density_is_infinite_is_left_out(graded):
    y = np.linspace(0, 8, 9)
    flags = "--drift 1/2-x --volatility sqrt(2*x) --domain 0 inf --t2 inf --of position"
    report = graded([{"y": y, "pdf": stats.gamma.pdf(y, 0.5) + 1e-3}], flags)[1]
    assert errors(report)["pdf maximum"] == pytest.approx(1e-3, abs=1e-9)
    assert report["notes"][:2] == [
        "a probability of 6.3e-05 lies beyond the grid, and is not graded",
        "the density is infinite at 0, which is left out",
    ]


@pytest.mark.parametrize(
    "layout",
    [
        "mean,variance,m3\n{},{},{}\n",
        "t mean var moment_3\n0 2 0 8\n1.0000000001 {} {} {}\n",
        "mean {}\nvariance {}\nm3 {}\n",
    ],
)
def test_listed_moments_are_graded_at_several_steps(graded, layout):
    files = [layout.format(MEAN + h**2, VARIANCE - h**2, NORMAL.moment(3) + h) for h in (0.1, 0.03)]
    status, report = graded(files, f"{TRAP} --steps 0.1 0.03 --order 2")
    orders = {name: figure["order"] for name, figure in report["figures"].items()}
    assert orders == pytest.approx({"mean": 2, "variance": 2, "moment 3": 1}, abs=1e-9)
    assert (status, report["verdict"]) == (1, "FAILED: the order is below 2 in moment 3")


def test_the_higher_moments_of_a_nonlinear_state_are_those_of_the_gamma_law(graded):
    flags = "--drift 3-x --volatility sqrt(2*x) --domain 0 inf --t2 inf --of position"
    report = graded([{"n": [1, 2, 3, 4], "moment": [4, 13, 61, 361], "cumulant": [4, 4, 7, 19]}], flags)[1]
    found = errors(report)
    assert [found[name] for name in ("moment 2", "moment 4", "cumulant 3", "cumulant 4")] == pytest.approx(
        [1] * 4, abs=1e-6
    )


@pytest.mark.parametrize("save", ["matrix", "rows", "named", "text"])
def test_a_grid_reads_the_same_from_arrays_and_without_a_header(command, tmp_path, save):
    columns, path = shifted(100, 0, 1e-3), tmp_path / "grid"
    with path.open("wb") as stream:
        matrix = np.array([*columns.values()])
        if save == "named":
            np.savez(stream, t=1.0, **columns)
        else:
            (np.savetxt if save == "text" else np.save)(stream, matrix if save == "rows" else matrix.T)
    status, out, _ = command("compare", [path], TRAP, "--atol 1e-3")
    assert (status, "1.00e-03" in out, "have no names" in out) == (0, True, save != "named")


GRID = "y,pdf\n0,0.3\n0.25,0.4\n0.75,0.2\n"


@pytest.mark.parametrize(
    ("files", "flags", "cause"),
    [
        ([GRID + "1,nan\n"], WALLS, "run0.csv: the pdf at 1 is nan"),
        ([GRID + "0,1\n"], WALLS, "the position 0 has two rows"),
        ([GRID + "1.5,1\n"], WALLS, "ghost cells"),
        ([GRID + "7,1\n"], RING, "more than the period"),
        (["y,cdf\n-3,0\n-1,0.2\n0,0.5\n"], RING, "the turn that begins at 0"),
        ([GRID], f"{TRAP} --cell-averages", "need each cell's edges"),
        (["left,right,pdf\n0,1,1\n1,2,1\n2,3,1\n"], TRAP, "give --cell-averages"),
        (["x,y,pdf\n0,1,1\n1,2,1\n2,3,1\n"], f"{TRAP} --atol 1", "x and y may both be the position"),
        (["1 0.7\n2 1.4\n3 2.3\n"], TRAP, "does not name its columns"),
        (["t,mean\n0,2\n0.99,0.7\n"], TRAP, "no row at t2 = 1"),
        (["n,moment\n1.5,2\n"], WALLS, "whole number"),
        (["mean,variance,m3\n#NUM!,0.8,2.3\n"], TRAP, "the column mean holds words"),
        (["mean\n0.7\n"] * 2, TRAP, "a list of moments has no grid"),
        ([GRID, "mean\n0.7\n"], f"{TRAP} --steps 2 1", "the files must hold the same"),
        ([GRID] * 2, f"{TRAP} --steps 1", "one step for each of the 2 files"),
        ([GRID] * 2, f"{TRAP} --steps 1 1", "must differ"),
        ([GRID] * 2, f"{TRAP} --rtol 1", "--rtol is for one table"),
        ([GRID], f"{TRAP} --order 2", "--order is for several files"),
        ([GRID] * 2, "--theta 1 --y0 2 --t1 1 --t2 2", "several files need --of position"),
        ([GRID], "--theta 1,1 --y0 2,2 --t2 1 --of position --atol 1", "several coordinates"),
        (["1\n2\n"] * 2, f"{TRAP} --samples", "--steps"),
        (["1\n2\n"] * 2, f"{TRAP} --samples --steps 2 1", "at least 100 values"),
        (["1\ninf\n"] * 2, f"{TRAP} --samples --steps 2 1", "1 of 2 values are NaN or infinite"),
    ],
)
def test_what_cannot_be_graded_is_refused_with_its_cause(graded, files, flags, cause):
    status, complaint = graded(files, flags)
    assert (status, complaint.count("\n")) == (2, 1)
    assert cause in complaint


def euler(count, size, rng, shrink=lambda dt: 1 - dt, spread=lambda dt: 2 * dt):
    """Paths of dY = −Y dt + √2 dW from 2 up to the time 1, in so many steps."""
    paths = [np.full(size, 2.0)]
    for _ in range(count):
        paths.append(shrink(1 / count) * paths[-1] + rng.normal(0, math.sqrt(spread(1 / count)), size))
    return np.transpose(paths)


def weak_orders(command, folder, flags, size=40_000, **scheme):
    rng, paths = np.random.default_rng(0), [folder / f"{count}.npz" for count in (2, 4, 8)]
    for path in paths:
        walked = euler(count := int(path.stem), size, rng, **scheme)
        arrays = {"t": np.linspace(0, 1, count + 1), "paths": walked} if "--paths" in flags else {"y": walked[:, -1]}
        np.savez(path, **arrays)
    status, out, _ = command("compare", paths, flags, "--steps 1/2 1/4 1/8 --format json")
    return status, json.loads(out)


@pytest.mark.parametrize(("kind", "order", "status"), [("--samples", 1, 0), ("--paths", 1, 0), ("--samples", 2, 1)])
def test_eulers_scheme_has_its_known_bias_and_the_weak_order_one(command, tmp_path, kind, order, status):
    found, report = weak_orders(command, tmp_path, f"{kind} {TRAP} --order {order}")
    mean = report["figures"]["mean"]
    for count, each in zip((2, 4, 8), mean["errors"]):
        variance = 2 / count * sum((1 - 1 / count) ** (2 * k) for k in range(count))
        assert each["standard_error"] == pytest.approx(math.sqrt(variance / 40_000), rel=0.02, abs=0)
        assert each["error"] == pytest.approx(2 * (1 - 1 / count) ** count - MEAN, abs=4 * each["standard_error"])
    assert (found, mean["interval"][0] < 1.16 < mean["interval"][1]) == (status, True)


def test_an_exact_scheme_is_within_noise_and_shows_no_order(command, tmp_path):
    exact = {"shrink": lambda dt: math.exp(-dt), "spread": lambda dt: -math.expm1(-2 * dt)}
    flags = "--paths --theta 1 --y0 2 --t1 0 --t2 1 --of heat --order 1"
    status, report = weak_orders(command, tmp_path, flags, 5000, **exact)
    assert {(each["order"], each["remark"]) for each in report["figures"].values()} == {
        (None, "within noise at every step")
    }
    assert (status, "too small" in report["verdict"]) == (1, True)
