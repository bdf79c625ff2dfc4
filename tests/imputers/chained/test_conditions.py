"""Skip patterns: columns that apply only where a condition holds in the completed row."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import mipy
from mipy.errors import DataError, OptionError, RepairWarning

pytestmark = pytest.mark.filterwarnings("error::mipy.MipyWarning")
SMOKERS = {"cigs": "smoker == 1"}


def survey(rng, rows=400):
    age = rng.uniform(20, 70, rows)
    smoker = rng.random(rows) < expit((40 - age) / 20)
    cigs = np.where(smoker, rng.poisson(5 + age / 5) + 1, np.nan)
    tried = np.where(cigs > 12, rng.choice(["no", "once", "often"], rows), None)
    return pd.DataFrame({"age": age, "smoker": 1.0 * smoker, "cigs": cigs, "tried": tried})


@pytest.fixture
def data(rng):
    frame = survey(rng)
    frame.loc[rng.random(400) < 0.2, ["smoker", "cigs", "tried"]] = np.nan
    frame.loc[rng.random(400) < 0.15, ["cigs", "tried"]] = np.nan
    return frame


NESTED = SMOKERS | {"tried": "cigs > 12"}


def follows(frame):
    asked = frame["cigs"].notna() == (frame["smoker"] == 1)
    return (asked & (frame["tried"].notna() == (frame["cigs"] > 12))).all()


def test_nested_questions_follow_the_imputed_answers(data):
    mi = mipy.impute(data, m=4, seed=1, conditions=NESTED)
    assert all(follows(frame) and frame["smoker"].notna().all() for frame in mi)
    blank = data["smoker"].isna()
    assert (mi[0]["smoker"] != mi[1]["smoker"])[blank].mean() > 0.25
    assert all(frame.where(data.notna()).equals(data) for frame in mi)


@pytest.mark.parametrize(
    "condition",
    [
        "smoker",
        "smoker == TRUE & age > 0",
        "!(smoker != 1)",
        "smoker %in% c(1, 2)",
        "~smoker.isin([0]) or age < 0",
        "0 < `smoker` * 2 <= 2 && !is.na(age)",
        lambda frame: frame["smoker"] == 1,
    ],
)
def test_each_spelling_gives_the_same_draws(data, condition):
    data, options = data.drop(columns="tried"), {"m": 1, "seed": 1, "iterations": 2}
    expected = mipy.impute(data, conditions=SMOKERS, **options)[0]
    assert mipy.impute(data, conditions={"cigs": condition}, **options)[0].equals(expected)


@pytest.mark.parametrize("inner", ["cigs != 0", "not cigs == 0", lambda d: d["cigs"] != 0])
def test_a_skipped_question_opens_none_below_it(data, inner):
    frame = mipy.impute(data, m=1, seed=1, iterations=2, conditions=SMOKERS | {"tried": inner})[0]
    assert frame["tried"].notna().equals(frame["smoker"] == 1)


def test_either_of_two_routes_opens_a_question(data):
    conditions = SMOKERS | {"tried": "cigs > 12 or age > 65"}
    frame = mipy.impute(data, m=1, seed=1, iterations=2, conditions=conditions)[0]
    assert frame["tried"].notna().equals((frame["cigs"] > 12) | (frame["age"] > 65))


def test_an_answer_settles_its_filters_and_a_blank_tells_against_them(rng):
    full = survey(rng, 3000)
    data = full.copy()
    for name in ("smoker", "cigs"):
        data.loc[rng.random(3000) < 0.3, name] = np.nan
    mi = mipy.impute(data, m=3, seed=1, conditions=NESTED)
    assert all(map(follows, mi))
    unknown = data[["smoker", "cigs", "tried"]].isna().all(axis=1)
    # A model of the filter alone would make 45% of these smokers.
    imputed = np.mean([frame["smoker"][unknown].mean() for frame in mi])
    assert imputed == pytest.approx(full["smoker"][unknown].mean(), abs=0.04)


def test_an_answer_predicts_a_continuous_filter(rng):
    age = rng.uniform(0, 60, 2000)
    full = pd.DataFrame(
        {"age": age, "pay": np.where(age >= 18, age + rng.normal(0, 5, 2000), np.nan)}
    )
    data = full.assign(age=full["age"].mask(rng.random(2000) < 0.4))
    frame = mipy.impute(data, m=1, seed=1, conditions={"pay": "age >= 18"})[0]
    assert (frame["age"][full["pay"].notna()] >= 18).all()
    assert frame.corr().iloc[0, 1] == pytest.approx(full.corr().iloc[0, 1], abs=0.02)


@pytest.mark.parametrize("dtype", ["Int64", "float32", "category", object])
def test_dtypes_and_draws_survive_a_file(data, dtype, tmp_path):
    data = data.astype({"cigs": dtype}) if dtype != "category" else data.astype({"tried": dtype})
    mi = mipy.impute(data, m=2, seed=1, iterations=2, conditions=NESTED)
    assert mi[0].dtypes.equals(data.dtypes)
    mi.save(tmp_path / "a.nc")
    loaded = mipy.load(tmp_path / "a.nc")
    assert loaded.long().equals(mi.long())
    assert all(map(follows, [*loaded.resume(1), *loaded.impute_new(data.iloc[:40])]))


def test_joined_runs_and_one_filled_table_keep_the_pattern(data):
    runs = [mipy.impute(data, m=2, seed=seed, iterations=1, conditions=NESTED) for seed in (1, 2)]
    mi = mipy.MI.concat(runs)
    assert mi[1].equals(runs[0][1]) and mi[2].equals(runs[1][0])
    one = mi.filled(flags=True, intervals=True, alpha=0.4)
    assert follows(one) and one["cigs_low"].notna().equals(one["cigs"].notna())
    assert one["cigs_imputed"].equals(one["cigs"].notna() & data["cigs"].isna())
    assert mi.cell_summary().query("variable == 'cigs'")["centre"].notna().all()


def test_overimputation_scores_the_answers_that_were_given(data):
    mi = mipy.impute(data, m=1, seed=1, iterations=1, conditions=NESTED)
    cells = mipy.diagnostics.overimpute(mi, columns=["cigs"], m=9, share=0.5, rounds=1).cells
    assert 0.6 < cells["covered"].mean() < 0.97


def test_a_saved_function_is_asked_for_again(data, tmp_path):
    conditions = NESTED | {"cigs": lambda frame: frame["smoker"] == 1}
    mipy.impute(data, m=2, seed=1, iterations=1, conditions=conditions).save(tmp_path / "a.nc")
    with pytest.raises(OptionError, match="as conditions="):
        mipy.load(tmp_path / "a.nc").resume(1)
    assert follows(mipy.load(tmp_path / "a.nc").resume(1, conditions=conditions)[0])


def test_a_group_that_is_never_asked_is_no_surprise(data):
    data = data.drop(columns="tried").assign(old=data["age"] > 50)
    data["cigs"] = data["cigs"].mask(data["old"])
    conditions = {"cigs": "smoker == 1 and not old"}
    frame = mipy.impute(data, m=1, seed=1, by="old", conditions=conditions)[0]
    assert frame["cigs"].notna().equals((frame["smoker"] == 1) & ~frame["old"])


def test_a_fit_uses_the_rows_that_apply_in_each_set(data):
    mi = mipy.impute(data, m=3, seed=1, conditions=NESTED)
    slopes = [np.polyfit(*f[["age", "cigs"]].dropna().to_numpy().T, 1)[0] for f in mi]
    assert mi.fit("cigs ~ age").pool().params["age"] == pytest.approx(np.mean(slopes))


def test_summaries_say_which_rows_they_are_of(data):
    mi = mipy.impute(data, m=2, seed=1, iterations=1, conditions=NESTED)
    assert "in which 'cigs' applies" in str(mi.fit("age ~ cigs").pool().summary())
    assert "applies" not in str(mi.fit("age ~ smoker").pool().summary())
    everyone = mi.assign(cigs=lambda d: d["cigs"].fillna(0))
    assert "applies" not in str(everyone.fit("age ~ cigs").pool().summary())
    mean = mi.assign(more=lambda d: d["age"] + 1).fit(mipy.statistics.mean("cigs")).pool()
    assert mean.params["cigs"] == pytest.approx(np.mean([frame["cigs"].mean() for frame in mi]))


def test_the_command_line_takes_conditions_and_limits(data, run_cli, tmp_path):
    data.assign(age=data["age"].round(1).mask(data["age"] < 25)).to_csv(
        tmp_path / "a.csv", index=False
    )
    flags = [
        "--condition",
        "cigs=smoker == 1",
        "--condition",
        "tried=cigs > 12",
        "--censor",
        "age=:25",
    ]
    assert run_cli("impute", tmp_path / "a.csv", "-o", tmp_path / "a.nc", "-m", 1, *flags)[0] == 0
    frame = mipy.load(tmp_path / "a.nc")[0]
    assert follows(frame) and frame["age"][data["age"] < 25].max() <= 25


def test_a_stray_answer_is_kept_and_teaches_nothing(data):
    row = data.index[data["smoker"] == 0][0]
    data.loc[row, "cigs"] = 500
    with pytest.warns(RepairWarning, match="1 values where 'smoker == 1' fails"):
        frame = mipy.impute(data, "norm", m=1, seed=1, conditions=NESTED)[0]
    assert frame.loc[row, "cigs"] == 500 and frame["cigs"].drop(row).max() < 40


def test_a_code_for_the_skip_is_refused(data):
    data.loc[data["smoker"] == 0, "cigs"] = 0
    with pytest.raises(DataError, match=r"'cigs' has a value in .* make them missing"):
        mipy.impute(data, conditions=NESTED)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": SMOKERS}, "give conditions="),
        ({"conditions": "smoker == 1"}, "Write conditions like"),
        ({"conditions": {"cig": "smoker == 1"}}, "cigs"),
        ({"conditions": {"cigs": "smokr == 1"}}, "smoker"),
        ({"conditions": {"cigs": "smoker = 1"}}, "cannot be read"),
        ({"conditions": {"cigs": "smoker == 1 | 2"}}, "not true or false"),
        ({"conditions": {"cigs": "smoker == 'yes'"}}, "holds numbers"),
        ({"conditions": {"cigs": "tried == 'Often'"}}, "Use one of"),
        ({"conditions": {"cigs": "tried > 'no'"}}, "unordered"),
        ({"conditions": {"cigs": "__import__('os').getcwd() == 1"}}, "Give a function"),
        ({"conditions": {"cigs": "1 == 1"}}, "reads no column"),
        ({"conditions": {"cigs": lambda d: d["age"]}}, "True or False"),
        ({"conditions": {"cigs": np.ones(400, bool)}}, "use where="),
        ({"conditions": NESTED | {"smoker": "tried == 'no'"}}, "cycle"),
        ({"conditions": NESTED, "method": "gaussian_em"}, "Use 'chained'"),
        ({"conditions": NESTED, "analysis": "age ~ smoker"}, "analysis="),
        ({"conditions": NESTED, "predictors": {"age": "I(cigs**2)"}}, "same condition"),
    ],
)
def test_bad_conditions_are_refused(data, options, message):
    with pytest.raises(OptionError, match=message):
        mipy.impute(data, m=1, seed=1, **options)
