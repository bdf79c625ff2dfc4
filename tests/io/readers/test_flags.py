import numpy as np
import pytest

import mipy
from mipy.errors import DataWarning

TIME = ("t", range(4), {"units": "hours since 2020-01-01"})
VALUES = [1.0, 2, 3, 4]
ARM = {"qc_bit_1_assessment": "Bad", "qc_bit_3_assessment": "Indeterminate"}
OCEANSITES = {
    "flag_values": [0, 1, 3, 4],
    "flag_meanings": "no_qc_performed good_data bad_data_that_are_potentially_correctable bad_data",
}


def kept(path, **options):
    return mipy.read(path, **options)["hs"].dropna().tolist()


@pytest.mark.filterwarnings("ignore::mipy.errors.DataWarning")
@pytest.mark.parametrize(
    ("name", "codes", "attrs"),
    [
        ("verdict", [1, 0, 3, 4], OCEANSITES),
        (
            "verdict",
            [7, 5, 0, 1],
            {"flag_value": "7 5 0 1", "flag_meaning": "good not_evaluated questionable bad"},
        ),
        (
            "verdict",
            [0, 4, 2, 3],
            {"flag_masks": [1, 2, 4], "flag_meanings": "sensor_failed spike low_battery"},
        ),
        (
            "verdict",
            [0, 4, 2, 1],
            {"flag_masks": [1, 2], "flag_meanings": "a b", "flag_assessments": "Bad Indeterminate"},
        ),
        ("qc_hs", [0, 0, 4, 5], ARM),
        ("hs_QC", [1, 0, 3, 4], {}),
        ("hs_QC", np.array([b"1", b"0", b"3", b"4"]), {}),
        ("QHS_5401", [1, 2, 4, 0], {"long_name": "WAVE HEIGHT QUALITY"}),
    ],
)
def test_good_unchecked_suspect_and_bad_in_each_convention(netcdf, name, codes, attrs):
    own = {"long_name": "WAVE HEIGHT", "ancillary_variables": "verdict absent"}
    path = netcdf(t=TIME, hs=("t", VALUES, own), **{name: ("t", codes, attrs)})
    assert list(mipy.read(path)) == ["hs"]
    assert kept(path) == [1, 2]
    assert kept(path, qc="lenient") == [1, 2, 3]
    assert kept(path, qc="none") == kept(path, qc=False) == VALUES


def test_counts_are_reported_and_strict_drops_the_unchecked(netcdf):
    path = netcdf(t=TIME, hs=("t", VALUES, {}), hs_qc=("t", [1, 0, 3, 4], OCEANSITES))
    with pytest.warns(DataWarning, match="hs 1 flagged bad and 1 flagged suspect.*qc='none'"):
        data = mipy.read(path, qc="strict", variables=["hs", "hs_qc"])
    assert data["hs"].count() == 1 and data["hs_qc"].tolist() == [1, 0, 3, 4]
    assert data.attrs["kinds"]["hs_qc"] == "passthrough"
    assert data.attrs["removed"] == {
        "hs": {"flagged bad": 1, "flagged suspect": 1, "flagged unchecked": 1}
    }


def test_one_flag_for_all_and_every_record_bad(netcdf):
    shared = {"ancillary_variables": "primary"}
    path = netcdf(
        t=TIME,
        hs=("t", VALUES, shared),
        tp=("t", VALUES, shared),
        primary=("t", [4] * 4, OCEANSITES),
    )
    with pytest.warns(DataWarning, match="every value of 'hs', 'tp'"):
        assert kept(path) == []


def test_a_secondary_flag_gives_reasons_and_no_verdict(netcdf):
    path = netcdf(
        t=TIME,
        hs=("t", VALUES, {"ancillary_variables": "primary reason"}),
        primary=("t", [1] * 4, {**OCEANSITES, "ancillary_variables": "reason"}),
        reason=("t", [0] * 4, {"flag_values": [0], "flag_meanings": "unspecified_error"}),
    )
    assert kept(path) == VALUES


def test_bits_described_for_the_whole_file_and_a_bad_time(netcdf):
    path = netcdf(
        t=TIME,
        t_qc=("t", [4, 1, 1, 1], OCEANSITES),
        hs=("t", VALUES, {}),
        qc_hs=("t", [0, 0, 1, 0], {}),
        about=ARM,
    )
    with pytest.warns(DataWarning, match="2 flagged bad"):
        assert kept(path) == [2, 4]


def test_a_flag_of_unknown_meaning_is_not_guessed_at(netcdf):
    path = netcdf(t=TIME, hs=("t", VALUES, {}), hs_flag=("t", [0, 1, 0, 0], {}))
    with pytest.warns(DataWarning, match="does not say .* 'hs_flag'"):
        assert kept(path) == VALUES
