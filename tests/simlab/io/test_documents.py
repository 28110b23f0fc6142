import codecs
from pathlib import Path

import pytest

import analytic as an
from simlab.io.document import FILE_BYTES, read_document
from simlab.io.models import read_model, write_model
from tests.reference import MODELS

pytestmark = pytest.mark.usefixtures("empty_folder")

TEXT = "# Brent \N{EN DASH} café\nname: é\npaths: 1e6\nlist:\n  - {a: 1}\n"


def read(content):
    Path("f.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_document(Path("f.yaml"))


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF8 * 2, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
    ],
)
def test_any_unicode_encoding_and_line_ending(mark, encoding, newline):
    document = read(mark + TEXT.replace("\n", newline).encode(encoding))
    assert document.data == {"name": "é", "paths": 1e6, "list": [{"a": 1}]}
    assert document.lines["list", 0, "a"] == 5


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("1e6", 1e6),
        ("1E+06", 1e6),
        ("1_000_000", 1_000_000),
        ("010", 10),
        ("+.5", 0.5),
        ("5.", 5.0),
        ("\N{MINUS SIGN}0.3", -0.3),
        ("'1e6'", "1e6"),
        ("no", "no"),
        ("TRUE", True),
        ("~", None),
        ("2020-07-22", "2020-07-22"),
        ("1:30", "1:30"),
        ("[80,90,100]", [80, 90, 100]),
        ("[0.5,1, 2]", [0.5, 1, 2]),
        ('"\\ud83d\\ude00 \\ud800\\0"', "\U0001f600 \ufffd\ufffd"),
    ],
)
def test_scalars_follow_yaml_1_2(written, value):
    found = read(f"key: {written}").data["key"]
    assert (found, type(found)) == (value, type(value))


def test_tabs_are_allowed_wherever_they_do_not_indent():
    text = "a:\t1\t\nb:\t\n  -\t[1,\t2]\t# note\n\t\n\t# aside\nc\t: 'x\ty'\t\nd: {\n\te: 2}\n\t"
    assert read(text).data == {"a": 1, "b": [[1, 2]], "c": "x\ty", "d": {"e": 2}}


def test_an_empty_remark_or_list_is_none_at_all():
    read("description:\ncurve:\ncalibration:\nfactors: {volatility: 0.3}")
    assert read_model("f.yaml").model_dump(exclude_defaults=True) == {"factors": [{"volatility": 0.3}]}


def test_aliases_and_merges():
    data = read("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}\nc: *a").data
    assert data == {"a": {"x": 1, "y": 2}, "b": {"x": 1, "y": 3}, "c": {"x": 1, "y": 2}}


def chain_of_aliases(links, copies):
    lines = [f"k{i + 1}: &k{i + 1} [{', '.join([f'*k{i}'] * copies)}]" for i in range(links)]
    return "\n".join(["k0: &k0 [1]", *lines])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a: 1\nb: 2\na: 3", r"f.yaml:3: key 'a' repeats the one on line 1"),
        ("a:\n\tb: 1", r"f.yaml:2: indent with spaces"),
        ("a:\t[1, 2\nb:\t3", r"f.yaml:2: not valid YAML"),
        ("a: [1, 2\nb: 3", r"f.yaml:2: not valid YAML.*from line 1"),
        ("a: 1\nb: café".encode("cp1252"), r"f.yaml:2: byte 0xe9 .* save the file as UTF-8"),
        ("a: 1\nb: \x07", r"f.yaml:2: character U\+0007"),
        ("a: !!python/object/apply:os.getcwd []", r"f.yaml:1: tags"),
        ("a: &a [*a]", r"f.yaml:1: alias \*a"),
        ("a: 1\n---\na: 2", r"f.yaml:3: .*one YAML document"),
        ("[1, 2]: 3", r"plain text"),
        ("a: {<<: 3}", r"takes a mapping"),
        ("", r"key: value"),
        ("- 1", r"key: value"),
        ("%YAML 1.7\n---\na: 1", r"not valid YAML"),
        ("a: 1\nb: [1,000]", r"f.yaml:2: a comma separates"),
        ("a: [0,25, 0,5]", r"a comma separates"),
        ("a: {b: 0,3}", r"a comma separates"),
        ('a: "\\U99999999"', r"not valid YAML"),
        pytest.param("a: " + "[" * 100_000, r"limit of 32 levels", id="deep"),
        pytest.param(chain_of_aliases(40, 1), r"limit of 32 levels", id="deep through aliases"),
        pytest.param(chain_of_aliases(12, 10), r"limit of 500,000 values", id="wide through aliases"),
        pytest.param("#" * (FILE_BYTES + 1), r"limit of 1,000,000 bytes", id="large"),
    ],
)
def test_refusals_name_the_line_and_the_cause(content, message):
    with pytest.raises(an.InvalidArgument, match=message):
        read(content)


def test_a_written_model_reads_back_to_the_same_bits():
    model = an.Model([*MODELS["mixed"].factors, an.DeterministicFactor(volatility=0.1 + 0.2, damping=1e-17)])
    provenance = {"date": "2020-07-22", "note": "1e6", "text": "null", "rmse": 0.5, "bounds": ["kappa"]}
    curve = [an.Future(40.0, 0.5), an.Future(90.0, 1.5)]
    write_model(Path("m.yaml"), model, description="a: b # c", curve=curve, calibration=provenance)
    found = read_model("m.yaml")
    assert (found.build(), found.description, found.calibration) == (model, "a: b # c", provenance)
    assert [found.future(maturity).price for maturity in (0.1, 1.0, 9.0)] == pytest.approx([40, 60, 90])


@pytest.mark.parametrize("name", MODELS)
def test_shipped_models_are_the_reference_models(name):
    assert read_model(name).build() == MODELS[name]
