"""Invented records in each provider's layout."""

import io
import warnings
import zipfile

import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

import mipy

DWD = (
    "STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor\n   44;2021030100;   10;   2.5; 350;eor\n"
    "   44;2021030101;   10;  -999; 990;eor\n   44;2021030102;    3;   1.5;  10;eor\n"
)
ECCC = (
    '"Longitude (x)","Climate ID","Date/Time (LST)","Year","Month","Temp (°C)","Temp Flag"\n'
    '"-114.0","3030000","2021-03-01 00:00","2021","03","1.5",""\n'
    '"-114.0","3030000","2021-03-01 01:00","2021","03","","M"\n'
    '"-114.0","3030000","2021-03-01 02:00","2021","03","2.5","E"\n'
)
#: By format: the text, its first time in UTC, each measurement's values, and the directions.
LAYOUTS = {
    "BODC": (
        "Port:  P000\nSite:  Nowhere\n  Cycle    Date      Time    ASLVBG02\n"
        " Number yyyy mm dd hh mi ssf         f\n     1) 2021/03/01 00:00:00     5.354M\n"
        "     2) 2021/03/01 00:15:00   -99.000N\n     3) 2021/03/01 00:30:00     4.704T\n",
        "00:00",
        {"ASLVBG02": [nan, nan, 4.704]},
        "",
    ),
    "Campbell TOA5": (
        '"TOA5","a","CR1000"\n"TIMESTAMP","RECORD","WindDir"\n"TS","RN","Deg"\n"","","WVc"\n'
        '"2021-03-01 00:00:00",0,10\n'
        '"2021-03-01 00:10:00",1,"NAN"\n"2021-03-01 00:20:00",2,"INF"\n',
        "00:00",
        {"WindDir": [10, nan, nan]},
        "WindDir",
    ),
    "Campbell array": (
        "".join(f"101,2021,60,{100 * n},{x}\n" for n, x in enumerate([1.5, -6999, 2, 3, 4, 5])),
        "00:00",
        {"column_5": [1.5, nan, 2, 3, 4, 5]},
        "",
    ),
    "DWD": (DWD, "00:00", {"F": [2.5, nan, 1.5], "D": [350, nan, 10]}, "D"),
    "Environment Canada": (ECCC, "07:00", {"Temp (°C)": [1.5, nan, 2.5]}, ""),
    "FLUXNET": (
        "# Site: XX-Non\nTIMESTAMP_START,TIMESTAMP_END,TA_F,TA_F_QC,WS,WD\n"
        "202103010000,202103010030,1.5,0,-9999,20\n202103010030,202103010100,2.5,2,3.5,-9999\n",
        "00:00",
        {"TA_F": [1.5, 2.5], "WS": [nan, 3.5], "WD": [20, nan]},
        "WD",
    ),
    "IEM": (
        "station,valid,drct,p01i\nAAA,2021-03-01 00:00,M,T\nAAA,2021-03-01 01:00,200.00,M\n"
        "AAA,2021-03-01 02:00,210.00,0.02\n",
        "00:00",
        {"drct": [nan, 200, 210], "p01i": [0, nan, 0.02]},
        "drct",
    ),
    "JMA": (
        "ダウンロードした時刻：2021/04/01 10:00:00\n"
        "\n,某所,某所,某所\n年月日時,気温(℃),気温(℃),気温(℃)\n"
        ",,品質情報,均質番号\n2021/3/1 9:00:00,1.5,8,1\n2021/3/1 10:00:00,9.5,2,1\n",
        "00:00",
        {"気温(℃)": [1.5, nan]},
        "",
    ),
    "KNMI": (
        "RH = Uursom (in 0.1 mm) / Hourly precipitation amount (in 0.1 mm)\n\n"
        "# STN,YYYYMMDD,   HH,   DD,   RH,   WW\n\n  900,20210228,   24,  360,   -1,   61\n"
        "  900,20210301,    1,  990,    4,     \n  900,20210301,    2,    0,     ,   10\n",
        "00:00",
        {"DD": [360, nan, nan], "RH": [0, 4, nan]},
        "DD",
    ),
    "Met Éireann": (
        "ddhm: - Wind Direction at max mean (deg)\n\ndate,ind,rain,ind,ddhm\n"
        "01-mar-2021,0,0.5,0,290\n02-mar-2021,8, ,0,250\n",
        "00:00",
        {"rain": [0.5, nan], "ddhm": [290, 250]},
        "ddhm",
    ),
    "Météo-France": (
        "NUM_POSTE;NOM_USUEL;ALTI;AAAAMMJJHH;T;QT;DD;QDD\n"
        "1000001;NULLE PART;50;2021030100;1.5;9;20;1\n"
        "1000001;NULLE PART;50;2021030101;2.5;2;30;0\n",
        "00:00",
        {"T": [1.5, nan], "DD": [20, 30]},
        "DD",
    ),
    "NOAA CO-OPS": (
        "Date Time, Water Level, Sigma, O, F, R, L, Quality\n2021-03-01 00:00,1.25,0.07,0,0,0,1,v\n"
        "2021-03-01 00:06,,,,,,,\n",
        "00:00",
        {"Water Level": [1.25, nan]},
        "",
    ),
    "Onset HOBO": (
        '"Plot Title: 1"\n'
        '"#","Date Time, GMT+02:00","Temp, °C (LGR S/N: 1)","Stopped (LGR S/N: 1)"\n'
        "1,2021-03-01 02:00:00,1.5,\n2,2021-03-01 02:10:00,,Logged\n",
        "00:00",
        {"Temp, °C (LGR S/N: 1)": [1.5, nan]},
        "",
    ),
    "Spotter": (
        "Epoch Time,Significant Wave Height (m),Peak Period (s),Latitude (deg)\n"
        "1614558600,1.5,8.5,44.1\n1614558600,-,-,44.1001\n1614556800,2.5,9.5,44.1\n",
        "00:00",
        {"Significant Wave Height (m)": [2.5, 1.5], "Peak Period (s)": [9.5, 8.5]},
        "",
    ),
    "USGS RDB": (
        "#    12   00060     Discharge, cubic feet per second\n"
        "agency_cd\tsite_no\tdatetime\ttz_cd\t12_00060\t12_00060_cd\n5s\t15s\t20d\t6s\t14n\t10s\n"
        "USGS\t00000001\t2021-03-01 00:00\tCST\t120\tA:e\n"
        "USGS\t00000001\t2021-03-01 00:15\tCST\tIce\tP\n",
        "06:00",
        {"12_00060": [120, nan]},
        "",
    ),
}
#: What a layout may warn of, besides the values that were made missing.
DOUBTS = {"Campbell array": "no header", "Environment Canada": "province", "FLUXNET": "are local"}


@pytest.mark.parametrize("provider", LAYOUTS)
def test_times_measurements_and_directions(write, provider):
    text, first, columns, directions = LAYOUTS[provider]
    with warnings.catch_warnings(record=True, action="always") as caught:
        data = mipy.read(write(text))
    doubts = [str(w.message) for w in caught if "made missing" not in str(w.message)]
    assert [DOUBTS[provider] in doubt for doubt in doubts] == [True] * (provider in DOUBTS)
    kinds = data.attrs["kinds"]
    assert data.attrs["source"]["format"] == provider
    assert data.index[0] == pd.Timestamp(f"2021-03-01 {first}")
    assert [name for name in data if kinds.get(name) != "passthrough"] == list(columns)
    assert_array_equal(data[list(columns)].T, list(columns.values()))
    assert [name for name in data if kinds.get(name) == "degrees"] == directions.split()


@pytest.mark.filterwarnings("ignore::mipy.errors.DataWarning")
@pytest.mark.parametrize(
    ("provider", "column"),
    [("FLUXNET", "TA_F"), ("Environment Canada", "Temp (°C)"), ("USGS RDB", "12_00060")],
)
def test_strict_opens_the_gaps_that_the_provider_filled(write, provider, column):
    path = write(LAYOUTS[provider][0])
    assert mipy.read(path, qc="strict")[column].count() == mipy.read(path)[column].count() - 1


@pytest.mark.filterwarnings("ignore::mipy.errors.DataWarning")
def test_dwd_archives_and_their_change_of_zone(write):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr("Metadaten_Geographie_00044.txt", "about")
        file.writestr("produkt_ff_stunde_00044.txt", DWD)
    assert mipy.read(write(archive.getvalue(), "a.zip")).equals(mipy.read(write(DWD)))
    ten = "STATIONS_ID;MESS_DATUM;TT_10\n44;199912312350;1.5\n44;200001010000;2.5\n"
    assert mipy.read(write(ten)).index.strftime("%H:%M").tolist() == ["22:50", "00:00"]


@pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")
@pytest.mark.parametrize(
    ("names", "real", "coded"),
    [
        ("BARO", "1010.0", "9999.0"),
        ("ss T HEIGHT", "00 1 5800.100", "00 1 9999.000"),
        ("OTMP PH", "12.00 8.10", "99.00 99.00"),
    ],
)
def test_codes_in_the_other_products_of_ndbc(write, names, real, coded):
    data = mipy.read(
        write(f"YYYY MM DD hh mm {names}\n2015 01 01 00 00 {real}\n2015 01 01 01 00 {coded}\n")
    )
    measured = data.drop(columns=["ss", "T"], errors="ignore")
    assert measured.iloc[0].notna().all() and measured.iloc[1].isna().all()
