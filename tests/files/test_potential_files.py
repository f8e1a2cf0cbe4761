"""Files of a measured potential: which columns are taken, and which unit is found."""

import numpy as np
import pytest
from known import ROOT

from symentropy.data.energy_units import units_in
from symentropy.data.potentials import read_profile
from symentropy.errors import ParameterError

FILES = ROOT / "tests/data/files"
Y = np.arange(-10, 11) / 5
U = (Y**2 - 1) ** 2
COUNTS, ERRORS, SLOPE = np.round(1e4 * np.exp(-U)), 0.1 + 0.01 * np.sin(40 * Y), 4 * Y * (Y**2 - 1)


@pytest.fixture
def read(tmp_path):
    def run(header, columns, /, **options):
        rows = (" ".join(map(str, row)) for row in zip(*columns))
        (tmp_path / "profile").write_text("\n".join([header, *rows]), "utf-8")
        return read_profile(str(tmp_path / "profile"), **options)

    return run


@pytest.mark.parametrize(
    ("name", "energies", "unit"),
    [
        ("ref_well.csv", U, None),
        ("swapped_pmf.csv", (Y + 2.5) ** 2 / 2, None),
        ("kcal_pmf.dat", 0.5961 * U, "kcal/mol"),
        ("three_column_fes.dat", U, None),
        ("profile.xvg", U, "kT"),
    ],
)
def test_the_files_of_other_programs_give_their_energies_and_their_unit(name, energies, unit):
    profile = read_profile(str(FILES / name))
    assert (profile.positions.tolist(), profile.unit) == (Y.tolist(), unit)
    assert profile.energies == pytest.approx(energies, abs=1e-5)


@pytest.mark.parametrize(
    ("header", "columns", "unit"),
    [
        ("", [Y, U], None),
        ("# potential well", [Y, U], None),
        ("x y", [Y, U], None),
        ("Run 3\ngain: 2.5\nU y", [U, Y], None),
        ("energy somewhere", [U, Y], None),
        ("", [Y, U, SLOPE], None),
        ("n count x U_err U", [range(21), COUNTS, Y, ERRORS, U], None),
        ("bin F T x", [range(21), U, [300] * 21, Y], None),
        ("#Coor\t\tFree\t+/-\t\tProb\t\t+/-", [Y, U, ERRORS, COUNTS, ERRORS], None),
        ("G (kJ/mol) d (nm)", [U, Y], "kJ/mol"),
        ("x U\nnm eV", [Y, U], "eV"),
        ("converted from kcal/mol\nx U/kT", [Y, U], "kT"),
        ("# kT = 2.494 kJ/mol", [Y, U], "kJ/mol"),
        ("# in kT, where kT = 2.494 kJ/mol", [Y, U], "kT"),
        ('@ yaxis label "E (kJ mol\\S-1\\N)"\n@TYPE xydy', [Y, U, ERRORS], "kJ/mol"),
    ],
    ids=range(15),
)
def test_names_come_before_order(read, header, columns, unit):
    profile = read(header, columns)
    assert (profile.positions.tolist(), profile.energies.tolist(), profile.unit) == (Y.tolist(), U.tolist(), unit)


@pytest.mark.parametrize(
    ("header", "columns", "words"),
    [
        ("", [U, Y], "column 1, which comes first, or column 2"),
        ("", [Y, COUNTS, U], "the energies may be any of columns 2, 3"),
        ("x U pmf", [Y, U, 2 * U], "columns 'U', 'pmf'"),
        ("x force", [Y, -SLOPE], "'force' is not a potential"),
        ("x y free", [np.repeat(Y[:3], 7), np.tile(Y[:7], 3), U], "one coordinate"),
        ("0 1", [Y, U], "a header of 0 and 1"),
        ("x U", [Y, np.where(Y == 0, np.nan, U)], "row 11"),
        ("# from kJ/mol to eV", [Y, U], "the units kJ/mol, eV"),
        ("U", [U], "two columns"),
    ],
    ids=range(9),
)
def test_a_file_with_two_readings_or_none_is_refused(read, header, columns, words):
    with pytest.raises(ParameterError, match=words):
        read(header, columns)


def test_given_names_choose_and_empty_bins_at_the_ends_are_left_out(read):
    profile = read("", [np.where(abs(Y) > 1.7, np.inf, U), COUNTS, Y], columns=["U", "_", "y"])
    assert (profile.positions.tolist(), profile.energies.tolist()) == (Y[2:-2].tolist(), U[2:-2].tolist())
    assert profile.notes[-1] == "4 infinite energies at the ends are left out"


@pytest.mark.parametrize(
    ("unit", "spellings"),
    [
        ("kT", ["U/kT", "U (k_B T)", "U_kBT", "k\\sB\\NT", "in RT", "$k_{B}T$"]),
        ("kcal/mol", ["kcal/mole", "F_kcal_mol", "kcal·mol⁻¹", "KCAL PER MOL", "kcal mol^{-1}"]),
        ("kJ/mol", ["[kJ/mol]", "kJ mol-1", "kilojoules per mole"]),
        ("pN nm", ["pN·nm", "U_pNnm", "(pN*nm)"]),
        ("J", ["U (J)", "in J", "U / J", "joules", "m,J"]),
        ("eV", ["E_eV", "electron volts"]),
        ("meV", ["U (meV)"]),
        ("J/mol", ["G (J/mol)"]),
        ("kcal", ["in kcal"]),
        (
            None,
            ["by J. Doe", "run at RT today", "spring in kJ/mol/nm^2", "k (kJ mol^-1 nm^-2)", "every level", "x (nm)"],
        ),
    ],
)
def test_a_unit_is_known_in_its_usual_spellings(unit, spellings):
    assert {text: units_in([text]) for text in spellings} == {text: [unit] if unit else [] for text in spellings}
