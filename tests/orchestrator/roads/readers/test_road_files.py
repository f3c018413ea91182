"""Every form of a road file gives the clean file's profile, or a message that names the cause."""

import contextlib

import numpy as np
import openpyxl
import pycrg
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import refusal, rig, write

from ipva.modelica.errors import InputError
from ipva.orchestrator import check
from ipva.orchestrator.roads.file import FileRoad
from ipva.orchestrator.roads.readers.table import read_table

DISTANCE = 990 + 0.25 * np.arange(120)
HEIGHT = np.round(583 + np.cumsum(np.random.default_rng(0).normal(0, 2e-3, 120)), 4)
METRES = {"mm": 1e-3, "cm": 1e-2, "m": 1, "km": 1e3, "in": 0.0254, "ft": 0.3048}


def rows(separator=",", along=1.0, height=1.0, mark=".", form="{}{s}{}"):
    numbers = zip(DISTANCE / along, HEIGHT / height, strict=True)
    return [
        form.format(*(f"{n:.15g}".replace(".", mark) for n in pair), s=separator)
        for pair in numbers
    ]


def text(*parts):
    return (
        "\n".join(line for part in parts for line in ([part] if isinstance(part, str) else part))
        + "\n"
    )


def read(content, name="road.csv", **keys):
    return read_table(FileRoad(path=write(name, content), speed=20, **keys))


def assert_clean(profile):
    assert profile.distance == pytest.approx(DISTANCE - DISTANCE[0], abs=1e-8)
    assert profile.height == pytest.approx(HEIGHT, abs=1e-9)


FORMS = {
    "no header": text(rows()),
    "spaces": text(rows("   ", form="  {}{s}{}")),
    "comma and space": text("x, z", rows(", ")),
    "quoted": text('"distance","height"', rows(form='"{}"{s}"{}"', mark=",")),
    "titles": text(
        "Survey 12 of 2024", "120", "30 m of road, at 80 km/h", "", "distance,height", rows()
    ),
    "comments": text(
        "# made by hand",
        "# x [m]  z [mm]",
        rows(" ", height=1e-3)[:50],
        "# lunch",
        rows(" ", height=1e-3)[50:],
    ),
    "units in a row": text("distance;height", "km;cm", rows(";", 1e3, 1e-2, ",")),
    "units as suffixes": text("station_ft,elevation_in", rows(",", 0.3048, 0.0254)),
    "units in words": text("Distance in metres\tHeight in millimetres", rows("\t", height=1e-3)),
    "empty rows": text(",", "x,z", "", rows()[:9], ",", "  ", rows()[9:], ",,"),
    "trailing separator": text("x;z;", rows(";", form="{}{s}{}{s}")),
    "an empty column": text("x [m],z [cm],remark", rows(height=0.01, form="{}{s}{}{s}")),
    "footer": text(rows(), "End of file"),
    "time": text("t [s],z [m]", rows(along=20)),
    "milliseconds": text("Time (ms),z", rows(along=0.02)),
    "height first": text("height,distance", rows(form="{1}{s}{0}")),
    "row counter": text(",distance,height", [f"{i},{row}" for i, row in enumerate(rows())]),
    "a column of words": text("distance,height,surface", rows(form="{}{s}{}{s}asphalt")),
    "thousands marks": text(
        "x;z", [f"{x:,.2f};{z}" for x, z in zip(DISTANCE, HEIGHT, strict=True)]
    ),
}


@pytest.mark.parametrize("name", FORMS)
def test_forms(name):
    assert_clean(read(FORMS[name]))


@given(
    st.sampled_from(
        [(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", "."), (" ", ",")]
    ),
    st.sampled_from(list(METRES)),
    st.sampled_from(list(METRES)),
    st.sampled_from(["{} [{}]", "{}({})", "{}_{}"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.lists(st.sampled_from(["", "Straße Nr. 7", "# measured twice"]), max_size=3),
)
def test_any_combination_of_forms(marks, along, height, title, encoding, ending, above):
    separator, mark = marks
    header = separator.join([title.format("Länge", along), title.format("Höhe", height)])
    content = text(above, header, rows(separator, METRES[along], METRES[height], mark))
    assert_clean(read(content.replace("\n", ending).encode(encoding)))


@given(st.text(alphabet='0123456789.,;\t \n-e"xm[]#', max_size=80) | st.binary(max_size=60))
def test_anything_gives_a_profile_or_a_message(content):
    with contextlib.suppress(InputError):
        profile = read(content)
        assert np.all(np.diff(profile.distance) > 0)
        assert np.isfinite(profile.height).all()


def replaced(line, new, lines=None):
    lines = ["distance,height", *rows()] if lines is None else lines
    return text(lines[: line - 1], new, lines[line:])


FAULTS = {
    "two tracks": (
        text("x,left,right", rows(form="{0}{s}{1}{s}0")),
        "line 1: .*`left`, `right`.*`road.track`",
    ),
    "unknown unit": (text("x [m],z [furlong]", rows()), "line 1: `furlong`.*`road.height_unit`"),
    "unit in a title": (
        text("All heights in cm", "x,z", rows(height=0.01)),
        "line 1: .*`cm`.*_unit`",
    ),
    "unit after the titles": (text("x,z,both in cm", rows()), "line 1: .*`cm`.*_unit`"),
    "millimetres": (text(rows(height=1e-3)), r"line \d+: .*millimetres.*`road.height_unit`"),
    "distance in millimetres": (text(rows(along=1e-3)), "line 2: .*250 m apart.*`road.along_unit`"),
    "gap": (text(rows()[:40], rows()[60:]), "line 41: .*gap of 5.25 m.*`road.max_gap`"),
    "missing height": (replaced(12, "992.5,"), "line 12: the height is missing.*`road.max_gap`"),
    "not a number": (replaced(12, "992.5,NaN"), "line 12: the height is missing"),
    "backwards": (replaced(30, "980,583"), "line 30: the distance runs backwards.*`road.along`"),
    "repeated": (replaced(3, "990,583"), "line 3: the distance stands still"),
    "typing error": (replaced(7, "991.25,58x.1"), "line 7: `58x.1` is not a number"),
    "broken first row": (replaced(2, "990,58x.1"), "line 2: `58x.1` is not a number"),
    "broken first distance": (replaced(2, "99O,583"), "line 2: `99O` is not a number"),
    "spreadsheet error": (replaced(9, "#DIV/0!,583"), "line 9: `#DIV/0!` is not a number"),
    "no data": (replaced(9, "991.75,-9999"), "line 9: .*off both its neighbours"),
    "row counter": (text(",z_m", [f"{i},{z}" for i, z in enumerate(HEIGHT)]), "counts the rows"),
    "cut short": (replaced(121, "1019.75"), "line 121: the height is missing"),
    "stray comma": (replaced(9, "991.75,583,01"), "line 9: .*more numbers"),
    "mixed marks": (replaced(9, "992;583,01", rows(";")), "line 9: .*another decimal mark"),
    "open comma": (text([f"{i};1,{100 + i}" for i in range(30)]), "line 1: .*`road.decimal`"),
    "one column": (text(map(str, HEIGHT)), "no two columns"),
    "empty": ("", "no two columns"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_faults_name_the_line_and_the_key(name):
    content, message = FAULTS[name]
    with pytest.raises(InputError, match=f"road.csv.*{message}"):
        read(content)


def test_the_named_keys_settle_them():
    assert_clean(read(FAULTS["two tracks"][0], track="Left"))
    assert_clean(read(FAULTS["two tracks"][0], track=2))
    assert_clean(read(FAULTS["millimetres"][0], height_unit="mm"))
    assert_clean(read(text(rows(along=20)), along_unit="s"))
    assert len(read(FAULTS["gap"][0], max_gap="6 m").distance) == 100
    assert len(read(FAULTS["missing height"][0], max_gap=0.5).distance) == 119
    assert read(FAULTS["open comma"][0], decimal=",").height[0] == 1.1


def test_plan_coordinates_are_not_taken_for_distance():
    with pytest.raises(InputError, match="`x` and `y` both change"):
        read(text("X,Y,Z", rows(form="{0}{s}{0}{s}{1}")), track="Z")
    assert_clean(read(text("X,Y,Z", rows(form="{0}{s}0.8{s}{1}")), track="Z"))


def test_a_dropout_is_noted():
    assert any("line 9" in note for note in read(replaced(9, "991.75,582.7")).notes)


def test_uneven_spacing_is_the_same_road():
    extra = np.random.default_rng(1).uniform(DISTANCE[0], DISTANCE[-1], 150)
    uneven = np.union1d(DISTANCE, extra)
    np.savetxt("uneven.txt", np.column_stack([uneven, np.interp(uneven, DISTANCE, HEIGHT)]))
    ours, clean = (
        FileRoad(path=path).driven() for path in ("uneven.txt", write("clean.csv", text(rows())))
    )
    assert ours.at(clean.distance) == pytest.approx(clean.height, abs=1e-9)


def test_xlsx():
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    for name, scale in (("left", 1e3), ("right", 0)):
        sheet = book.create_sheet(name)
        for row in (
            ["A title"],
            [],
            ["Distance (m)", "Height (mm)"],
            *zip(DISTANCE, scale * HEIGHT, strict=True),
        ):
            sheet.append(row)
    book.save("road.xlsx")
    assert_clean(read_table(FileRoad(path="road.xlsx", sheet="left")))
    assert "`road.sheet`" in refusal({"road": {"path": "road.xlsx"}})


def test_opencrg_with_a_lateral_offset():
    along, across = np.arange(501) * 0.02, np.linspace(-1, 1, 11)
    surface = 0.01 * np.outer(np.sin(along), 1 + across)
    surface[100:110, -1] = np.nan
    pycrg.write("road.crg", surface, 0.02, across)
    for offset in (0, 0.5, -0.25):
        profile = FileRoad(path="road.crg", offset=offset, detrend=False).driven()
        assert profile.at(along) == pytest.approx(0.01 * (1 + offset) * np.sin(along), abs=1e-7)
    assert "unmeasured for up to 0.22 m" in refusal({"road": {"path": "road.crg", "offset": 1}})
    assert "from -1 to 1" in refusal({"road": {"path": "road.crg", "offset": 1.5}})
    assert "no readable OpenCRG" in refusal({"road": {"path": write("bad.crg", "text")}})


def test_a_run_lasts_as_long_as_its_road_and_no_longer():
    road = {"kind": "file", "path": write("road.csv", text(rows())), "speed": 10}
    assert rig(road=road).duration == 2.975
    assert "longer than the road" in refusal({"road": road, "simulation": {"duration": 3}})


def test_assumed_units_are_stated():
    assert "read as m" in check({"road": {"path": write("bare.csv", text(rows()))}})[0]
    assert not check({"road": {"path": write("units.csv", text("x [m],z [m]", rows()))}})
