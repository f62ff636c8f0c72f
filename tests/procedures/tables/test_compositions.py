import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from procedures.settings import ProcedureError
from procedures.tables.options import ReadOptions
from procedures.tables.stock_files import read_data

WIDE = "Length,X2012,X2013,X2014\n10,2,NA,\n12,1,NA,1\n16,0,NA,2\n"
LONG = "year,sex,length,n\n2012,M,10,1\n2012,F,10,1\n2012,M,12,1\n2014,F,12,1\n2014,M,16,2\n"
SAME_FISH = {
    "wide": (WIDE, {}),
    "any heading": (WIDE.replace("Length", ""), {}),
    "no header": (WIDE.split("\n", 1)[1], {"first_year": 2012}),
    "long": (LONG, {}),
    "a row a year": ("year,10,12,16\n2012,2,1,0\n2014,0,1,2\n", {}),
    "raw": ("2012,2013,2014\n10,,13.9\n11.5,,16\n12,,17\n", {"class_width": 2}),
    "a row a fish": ("year,length\n2012,10\n2012,11\n2012,12\n2014,13\n2014,16\n2014,16\n", {"class_width": 2}),
    "regrouped": ("length,2012,2014\n10,1,0\n11,1,0\n12,1,1\n17,0,2\n", {"class_width": 2}),
}


def read(path, **options):
    return read_data(path, ReadOptions(**options))


@pytest.mark.parametrize("layout", SAME_FISH)
def test_layouts_of_the_same_fish(write, layout):
    content, options = SAME_FISH[layout]
    data = read(write(content), **options).data
    assert (data.lengths.first_year, data.year) == (2012, 2015)
    assert_array_equal(data.lengths.values, [[[2, 1, 0, 0], [nan] * 4, [0, 1, 0, 2]]])
    assert_array_equal(data.lengths.edges, [10, 12, 14, 16, 18])
    assert_array_equal(data.lengths.sample_size, [[3, nan, 3]])


@pytest.mark.parametrize(
    ("content", "options", "edges", "note"),
    [
        ("length,2012\n2.5,1\n7.5,1\n", {}, [0, 5, 10], "midpoints of classes 5 wide, because"),
        ("length,2012\n5,1\n10,1\n", {}, [5, 10, 15], "lower edges of classes 5 wide, because"),
        ("midpoint,2012\n5,1\n10,1\n", {}, [2.5, 7.5, 12.5], "as the heading"),
        ("length,2012\n5,1\n10,1\n", {"length_labels": "midpoints"}, [2.5, 7.5, 12.5], "as length_labels says"),
    ],
)
def test_midpoints_or_lower_edges(write, content, options, edges, note):
    reading = read(write(content), **options)
    assert_array_equal(reading.data.lengths.edges, edges)
    assert note in reading.notes[0]


def test_raised_numbers_are_no_sample_size(write):
    path = write("length (cm),2012\n10,1.5\n11,2\n")
    reading = read(path)
    assert np.isnan(reading.data.lengths.sample_size).all()
    assert reading.data.lengths.unit == "cm"
    assert "raised, and so not as a sample size" in reading.notes[1]
    assert read(path, counts="measured").data.lengths.sample_size[0, 0] == 3.5


def test_rows_are_chosen_by_sex(write):
    lengths = read(write(LONG), sex="male", class_width=2).data.lengths
    assert_array_equal(lengths.values, [[[1, 1, 0, 0], [nan] * 4, [0, 0, 0, 2]]])


def test_weights_beside_numbers(write):
    files = [write("length,2012\n10,0.1\n12,0.2\n", "w.csv"), write(WIDE)]
    assert_array_equal(read(files, weights_file="w.csv").data.lengths.weights[0, 0], [0.1, 0.2, nan, nan])
    with pytest.raises(ProcedureError, match=r"both hold lengths.*weights_file"):
        read(files)


def test_intercatch_units_are_made_one(write):
    record = "SD,XX,2014,Year,2014,f,Div,a,NA,COD,NA,L,R,N,lngt,{},-9,1,1,1,-9,-9,{},{},cm,cm,NA,{},{},-9,-9,-9,-9\n"
    rows = [(20, "kg", "k", 1, 0.1), (20, "g", "n", 3000, 200), (21, "kg", "n", 5, -9)]
    lengths = read(write("".join(record.format(*row) for row in rows))).data.lengths
    assert_allclose(lengths.values, [[[4000, 5]]])
    assert_allclose(lengths.weights, [[[0.175, nan]]])
    assert (lengths.unit, np.isnan(lengths.sample_size[0, 0])) == ("cm", True)


@pytest.mark.parametrize(
    "content",
    [
        "year,1,2,3+\n2001,5,6,0\n2002,7,8,9\n",
        "year,age1,age2,age3\n2001,5,6,0\n2002,7,8,9\n",
        "age,2001,2002\n1,5,7\n2,6,8\n3+,0,9\n",
        "year,age,numbers\n2001,1,5\n2001,2,6\n2002,1,7\n2002,2,8\n2002,3,9\n",
    ],
)
def test_catch_at_age(write, content):
    ages = read(write(content)).data.ages
    assert_array_equal(ages.values, [[[5, 6, 0], [7, 8, 9]]])
    assert_array_equal(ages.labels, [1, 2, 3])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("length,2012\n10,1\n12,1\n14,1\n16,1\n17,1\n", {}, "row 6: 17 is not on the grid.*class_width"),
        ("length,2012\n10,1\n11,1\n12,1\n99999,1\n", {}, "row 5: 99999 makes more than the limit"),
        ("length,2012\n10,1\n10,2\n", {}, "row 3.*also in row 2"),
        ("length,2012,X2012\n10,1,1\n11,1,1\n", {}, "columns 2 and 3"),
        ("length,2012,2013a\n10,1,1\n11,1,1\n", {}, '"2013a" is not a year'),
        ("length,2012\n10,1\n11,-1\n", {}, "row 3.*negative"),
        ("length,2012\n10,0\n11,0\n", {}, "holds no fish"),
        ("10,ca. 1,1\n11,2,2\n12,3,3\n", {}, "row 1, column 2"),
        ("41,30\n35,50\n", {}, "raw-lengths"),
        ("2012,2013\n41,0\n35,50\n", {}, "row 2: 0 is not the length of a fish"),
        ("year,length,fish\n2012,10,4\n2012,11,5\n", {}, 'it has "fish"'),
        ("year,6,7,8\n2012,1,2,3\n", {}, "ages or lengths"),
        ("length_mm,2012\n10,1\n11,1\n", {"length_unit": "cm"}, "in mm"),
        (WIDE, {"class_width": 1.5}, "multiple of 2"),
        (LONG, {"sex": "U"}, 'Choose from "F", "M"'),
    ],
)
def test_bad_compositions(write, content, options, message):
    with pytest.raises(ProcedureError, match=message):
        read(write(content), **options)


def test_near_whole_numbers_are_whole_and_percentages_are_not(write):
    assert read(write("length,2012\n10,0.999999\n11,2.0001\n")).data.lengths.sample_size[0, 0] == 3
    shares = write("length,2011,2012,2013,2014\n10,20.5,30.5,40.5,50.5\n11,79.5,69.5,59.5,49.5\n")
    assert np.isnan(read(shares).data.lengths.sample_size).all()
