import mipy


def test_report(run_cli, frame, tmp_path):
    saved, page = tmp_path / "saved.nc", tmp_path / "page.html"
    mi = mipy.impute(frame[["a", "c"]], "norm", m=3, seed=1, iterations=1)
    mi.save(saved)
    flags = ["--formula", "a ~ c", "--robust", "HC3", "--no-overimpute"]
    assert run_cli("report", saved, "-o", page, *flags)[0] == 0
    error = mi.fit("a ~ c", cov_type="HC3").pool().bse["c"]
    assert f"{error:#.4g}" in page.read_text("utf-8")
    assert "--force" in run_cli("report", saved, "-o", page)[2]
    assert "--formula" in run_cli("report", saved, "-o", page, "-f", "--hac", 3)[2]


def test_compare_matches_the_library(run_cli, frame, tmp_path):
    path = tmp_path / "data.csv"
    frame.to_csv(path, index=False)
    flags = ["--method", "sample,norm", "--rounds", 1, "-m", 3, "--seed", 1, "--by-column"]
    code, out, _ = run_cli("compare", path, *flags)
    expected = mipy.compare_methods(frame, ["sample", "norm"], rounds=1, m=3, seed=1)
    assert code == 0 and "Best: norm." in out and "verdict" in out
    assert f"{expected.table.loc['norm', 'relative_crps']:.3f}" in out
    assert "Did you mean 'pmm'" in run_cli("compare", path, "--method", "pnm")[2]
