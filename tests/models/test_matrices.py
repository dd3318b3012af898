"""Vectors and matrices in files, as people and their programs save them."""

import pytest

import kermack

WORDS, NUMBERS = ["child", "adult"], [0, 5]


@pytest.fixture
def read(tmp_path):
    def values(content, labels=WORDS, by=("age", "age"), **keys):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        parameters = {"c": {"by": by, "file": path, **keys}}
        model = {"strata": {"age": labels}, "states": {"x": 1}, "parameters": parameters, "equations": {"x": 0}}
        return list(kermack.load_model(model).parameters.values())

    return values


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("1.5,2\n3,4\n", WORDS),
        ("1.5 2\n3 4\n", WORDS),
        ("1,5;2\r\n3;4\r\n;\r\n".encode("utf-16"), WORDS),
        (",adult,child\nchild,2,1.5\nadult,4,3\n", WORDS),
        ("Adult,Child\n4,3\n2,1.5\n", WORDS),
        ("adult,4,3\nchild,2,1.5\n", WORDS),
        ('"child" "adult"\n"child" 1.5 2\n"adult" 3 4\n', WORDS),
        ('"","V1","V2"\n"1",1.5,2\n"2",3,4\n', WORDS),
        (",0,1\n0,1.5,2\n1,3,4\n", WORDS),
        ("Contacts a day\n\n# by survey\nage,child,adult\nchild,1.5,2\nadult,3,4\nSource: ours\n", WORDS),
        ("child,adult,age,remark\n3,4,adult,checked\n1.5,2,child,\n", WORDS),
        ("age;bébé;aîné\nbébé;1,5;2\naîné;3;4\n".encode("cp1252"), ["bébé", "aîné"]),
        (",5,0\n5.0,4,3\n0.0,2,1.5\n", NUMBERS),
        ("0,5\n1.5,2\n3,4\n", NUMBERS),
        ("X0.4,X75.\n1.5,2\n3,4\n", ["0-4", "75+"]),
    ],
)
def test_a_matrix(read, content, labels):
    assert read(content, labels) == [1.5, 2, 3, 4]


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("10\n20\n", {}),
        ("10,20\n", {}),
        ("people\n10\n20\n", {}),
        ("adult,20\nchild,10\n", {}),
        ("adult,child\n20,10\n", {}),
        ("age,people\nadult,20\nchild,10\n", {}),
        ("share,people,group\n0.7,20,adult\n0.3,10,child\n", {"column": "people"}),
        ("row,people\n1,10\n2,20\n", {"column": "people"}),
        ("age;people\nchild;10,000\nadult;20,000\n", {"decimal": "comma"}),
    ],
)
def test_a_vector(read, content, keys):
    assert read(content, by="age", **keys) == [10, 20]


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("1,2,3\n4,5,6\n7,8,9\n", {}, "3 rows and 3 columns, but age by age needs 2 by 2"),
        ("1,2\n3,4\n5,6\n", {}, "3 rows and 2 columns"),
        (",child,old\nchild,1,2\nold,3,4\n", {}, "labelled child, old, but the labels of age are child, adult"),
        ("child,adult\n1,2\n", {}, "'child' is not a number"),
        ("1,2\n3,\n", {}, "line 2, cell 2: '' is no value"),
        ("1.234;2\n3;4\n", {}, "with 'decimal: point' or 'decimal: comma'"),
        ("1\n2\n3\n", {"by": "age"}, "needs one line of 2 values"),
        ("age,a,b\nchild,1,2\nadult,3,4\n", {"by": "age"}, "Name one with 'column'"),
        ("age,a\nchild,1\nold,3\n", {"by": "age", "column": "a"}, "labelled child, old"),
        ("age,people\nchild,1\nadult,3\n", {"by": "age", "column": "peple"}, "Did you mean 'people'"),
    ],
)
def test_faults_name_the_file_and_the_cause(read, content, keys, message):
    with pytest.raises(kermack.KermackError, match=f"parameters.c.file: .*table.csv: .*{message}"):
        read(content, **keys)


def test_labels_show_which_stratum_the_rows_are(tmp_path):
    (tmp_path / "c.csv").write_text(",child,adult\nsouth,2,4\nnorth,1,3\n")
    model = {
        "strata": {"age": WORDS, "place": ["north", "south"]},
        "states": {"x": 1},
        "parameters": {"c": {"by": ["age", "place"], "file": tmp_path / "c.csv"}},
        "equations": {"x": 0},
    }
    assert list(kermack.load_model(model).parameters.values()) == [1, 2, 3, 4]


def test_a_bad_value_is_blamed_and_not_its_label(read):
    with pytest.raises(kermack.KermackError, match="'5%'"):
        read("child,5%\nadult,10%\n", by="age")
