import shutil
import subprocess

import pytest

STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror", "-O2"]
PROGRAM = r"""
#include <math.h>
#include <stdio.h>
#include "symentropy.h"

int main(void)
{
    const symentropy_ou laws[] = {{1, 1, 1, 0.125, 0.25}, {2.5, 0.5, -3, 1e-9, 4}, {1, 1, 1, 0.5, INFINITY}};
    const symentropy_ou backwards = {1, 1, 0, 2, 1}, too_late = {1, 1, 0, 500, 501};
    double pdf, cdf, sf, mgf, logcdf;
    if (symentropy_ou_pdf(&backwards, 0, &pdf) != SYMENTROPY_BAD_PARAMETER || !isnan(pdf) ||
        symentropy_ou_cdf(&too_late, 0, &cdf) != SYMENTROPY_INACCURATE || symentropy_ou_sf(0, 0, &sf) == SYMENTROPY_OK)
        return 1;
    puts("theta kappa y0 t1 t2 s pdf cdf sf logcdf lambda mgf");
    for (int k = 0; k < 3; k++)
        for (double s = -7; s < 3; s += 2.25) {
            const symentropy_ou *ou = &laws[k];
            if (symentropy_ou_pdf(ou, s, &pdf) || symentropy_ou_cdf(ou, s, &cdf) || symentropy_ou_sf(ou, s, &sf) ||
                symentropy_ou_logcdf(ou, s, &logcdf) || symentropy_ou_mgf(ou, s / 7, &mgf))
                return 2;
            printf("%.17g %.17g %.17g %.17g %.17g %.17g %.17g %.17g %.17g %.17g %.17g %.17g\n", ou->theta, ou->kappa,
                   ou->y0, ou->t1, ou->t2, s, pdf, cdf, sf, logcdf, s / 7, mgf);
        }
    return 0;
}
"""


@pytest.fixture
def library(command, tmp_path):
    assert command("generate --c-library", [tmp_path])[0] == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["symentropy.c", "symentropy.h"]
    subprocess.run(["cc", "-std=c99", *STRICT, "-c", "symentropy.c"], cwd=tmp_path, check=True)
    (tmp_path / "main.c").write_text(PROGRAM)
    return tmp_path


def test_a_c_programs_table_passes_compare_and_one_wrong_digit_fails(library, command):
    subprocess.run(["cc", "-std=c99", *STRICT, "main.c", "symentropy.o", "-lm"], cwd=library, check=True)
    lines = subprocess.check_output([library / "a.out"], text=True).splitlines()
    table = library / "theirs.txt"
    table.write_text("\n".join(lines))
    assert command("compare --rtol 1e-12", [table])[0] == 0

    cells = lines[4].split()
    cells[7] = cells[7][:11] + str((int(cells[7][11]) + 1) % 10) + cells[7][12:]
    table.write_text("\n".join([*lines[:4], " ".join(cells), *lines[5:]]))
    status, out, _ = command("compare --rtol 1e-12 --worst 1", [table])
    assert status == 1
    assert f"5     cdf       -0.25  {cells[7]}" in out
    assert "1 of 75 values" in out


@pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")
def test_the_header_works_from_cpp(library):
    subprocess.run(["c++", *STRICT, "-x", "c++", "main.c", "-x", "none", "symentropy.o"], cwd=library, check=True)
    assert subprocess.run([library / "a.out"], capture_output=True).returncode == 0


@pytest.mark.skipif(not shutil.which("nm"), reason="needs nm")
def test_the_library_has_no_writable_data_and_exports_only_its_own_names(library):
    symbols = [
        line.split()[-2:] for line in subprocess.check_output(["nm", library / "symentropy.o"], text=True).splitlines()
    ]
    assert [name for kind, name in symbols if kind in "bBdDC"] == []
    assert all("symentropy_ou_" in name for kind, name in symbols if kind == "T")
