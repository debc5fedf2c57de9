"""Whatever bytes a file holds, our parsers give a result or one clear error."""

import io
import json
import random
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from mdlan_cli import InputError
from mdlan_cli.io.datasets.truth import read_span
from mdlan_cli.io.results.folder import ResultFolder
from mdlan_cli.io.results.manifest import MANIFEST_NAME
from mdlan_cli.io.results.models import read_model
from mdlan_cli.io.results.receipts import RECEIPT_NAME, finished_report, write_receipt
from mdlan_cli.io.tables.matrices import read_matrix
from mdlan_cli.io.tables.sheets import Hints

ROUNDS = 300
TABLES = [
    b"1.5,-2,1200.25\n4,,6\n0.5,8,9\n",
    b'Title\n\nname,code,2019,2020,2021\n"a, b",x,1,2,3\nc,y,4,NA,6\nd,z,7,8,9\nTotal,,12,10,18\n',
    "sep=;\r\n;H\xf6he;b\r\n0;1,5;2 %\r\n1;(3);1.200,5 \u20ac\r\n2;4;5\r\n".encode("utf-16"),
    b'"a" "b"\n"1" 1e3 2\n"2" 3 4\n',
    b"1,2\n3,4\n",
]
SNIPPETS = [
    *(text.encode() for text in ',;\t|"\n\r #.-e%()\0\ufeff\u0663\u00b2'),
    *(
        b"sep=",
        b'sep="\n',
        b"Total",
        b"1e308",
        b"-1e308",
        b"inf",
        b"NA",
        b"2000",
        b"9" * 5000,
        b"\xff",
        b"[" * 5000,
    ),
]
ODD_VALUES = [
    None,
    True,
    -1,
    0,
    2,
    1e400,
    float("nan"),
    10**30,
    "",
    "x",
    ".",
    "\ud800",
    "a/" * 3000,
    [],
    [[]],
    {},
]


def mutated(data, rng):
    for _ in range(rng.randint(1, 5)):
        start = rng.randint(0, len(data))
        stop = start + rng.choice([0, 0, 1, 1, 4, 20, len(data)])
        put = rng.choice([b"", rng.randbytes(1), *rng.choices(SNIPPETS, k=3), data[start // 2 : start][:40]])
        data = data[:start] + put + data[stop:]
    return data


def altered(value, rng):
    """Sound JSON, with one value or key that is not what it should be."""
    if not isinstance(value, dict) or not value or rng.random() < 0.1:
        return rng.choice(ODD_VALUES)
    key = rng.choice(list(value))
    if rng.random() < 0.3:
        return {str(rng.choice(ODD_VALUES)) if name == key else name: each for name, each in value.items()}
    return value | {key: altered(value[key], rng)}


def spoilt_json(data, rng):
    return mutated(data, rng) if rng.random() < 0.3 else json.dumps(altered(json.loads(data), rng)).encode()


def test_tables(tmp_path):
    rng, path, read = random.Random(0), tmp_path / "m.csv", 0
    for _ in range(5 * ROUNDS):
        path.write_bytes(mutated(rng.choice(TABLES), rng))
        hints = Hints(*rng.choices([None, None, True, False], k=2), rng.choice([None, None, ".", ","]))
        try:
            matrix = read_matrix(path, None, hints)
        except InputError as error:
            assert "m.csv" in str(error)
            continue
        assert not np.isinf(matrix.values).any()
        assert matrix.values.shape == (len(matrix.layout.rows), len(matrix.layout.columns))
        read += bool(matrix.layout.csv(matrix.values))
    assert read > ROUNDS / 2


def test_the_span_of_scored_frames(tmp_path):
    rng = random.Random(0)
    for _ in range(ROUNDS):
        (tmp_path / "span").write_bytes(mutated(b"470 1700\n", rng))
        with suppress(InputError):
            first, last = read_span(tmp_path / "span")
            assert 0 <= first <= last


@pytest.mark.parametrize(
    "saved", sorted((Path(__file__).parents[1] / "data").glob("model-*.npz")), ids=lambda p: p.name
)
def test_saved_models(saved, tmp_path):
    rng, path = random.Random(0), tmp_path / "model.npz"
    with zipfile.ZipFile(saved) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for _ in range(ROUNDS):
        name = rng.choice(["header.json", rng.choice(list(parts))])
        part = parts[name]
        part = spoilt_json(part, rng) if name == "header.json" else mutated(part[:128], rng) + part[128:]
        with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
            for each, content in (parts | {name: part}).items():
                archive.writestr(each, content)
        path.write_bytes(mutated(data.getvalue(), rng) if rng.random() < 0.2 else data.getvalue())
        try:
            model = read_model(path)
        except InputError as error:
            assert "model.npz" in str(error)
        else:
            assert np.isfinite(model.atoms).all()
            # These go into report.json.
            json.dumps(model.solution.code_lengths, allow_nan=False)


@pytest.mark.parametrize("name", [MANIFEST_NAME, RECEIPT_NAME])
def test_the_hidden_files_of_a_result(name, tmp_path):
    def publish(out):
        with ResultFolder(out, []) as folder:
            folder.write("report.json", b"{}")
            folder.write("masks/a.png", b"mask")
        write_receipt(out, "print")

    rng = random.Random(0)
    for number in range(ROUNDS // 2):
        publish(out := tmp_path / str(number))
        (out / "mine").write_text("keep")
        (out / name).write_bytes(spoilt_json((out / name).read_bytes(), rng))
        try:
            assert finished_report(out, "print") in (None, {})
            publish(out)
        except InputError as error:
            assert str(out) in str(error)
        assert (out / "mine").read_text() == "keep"
