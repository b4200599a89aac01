import json

import pytest

import siqe
from siqe import InputError, PauliSum

H = PauliSum.from_labels({"ZZI": 0.5, "XIY": -0.25})
FLAT = {"ZZI": 0.5, "XIY": -0.25}


@pytest.mark.parametrize(
    "tree",
    [
        FLAT,
        {"zzi": "0.5", "xiy": "(-0.25+0j)"},
        {"Z0 Z1": [0.5, 0], "X0 Y2": {"real": -0.25, "imag": 0}, "": 0},
        {"name": "chain", "n_qubits": 3, **FLAT},
        {"results": [{"operator": FLAT, "centre": {"x": 0, "y": 0, "z": 1}}]},
        {"hamiltonian": FLAT, "spin": {"ZII": 1}},
        {"hamiltonian": "0.5 [Z0 Z1] +\n-0.25 [X0 Y2]"},
        [["ZZI", 0.5], ["XIY", -0.25]],
        [[0.5, "ZZI"], [[-0.25, 0], "XIY"]],
        [["ZZI", 0.5, 0.0], ["XIY", -0.25, 0.0]],
        [["ZZ", [0, 1], 0.5], ["YX", [2, 0], -0.25]],
        [[[[0, "Z"], [1, "Z"]], 0.5], [[[0, "X"], [2, "Y"]], -0.25]],
        ["0.5 ZZI", "-0.25 XIY"],
        {"terms": [{"pauli": "ZZI", "coefficient": 0.5}, {"pauli": "XIY", "coefficient": -0.25}]},
        [{"op": "ZZ", "qubits": [0, 1], "re": 0.5, "im": 0}, {"op": "X0 Y2", "weight": -0.25}],
        {"paulis": ["ZZI", "XIY"], "coeffs": [0.5, -0.25], "num_qubits": 3},
        [{"coeff": 0.5, "paulis": {"0": "Z", "1": "Z"}}, [{"0": "X", "2": "Y"}, -0.25]],
        [["ZZI", "XIY"], [0.5, -0.25]],
        {
            "paulis": [
                {"label": "IZZ", "coeff": {"real": 0.5, "imag": 0}},
                {"label": "YIX", "coeff": {"real": -0.25, "imag": 0}},
            ]
        },
    ],
)
def test_json_printed_python_and_objects_agree(read, tree):
    assert read(json.dumps(tree)) == H
    assert read("A title\n# and a comment\n" + json.dumps(tree, indent=2)) == H
    assert read(repr(tree)) == H
    assert siqe.load(tree) == H


def test_repeated_keys_and_json_lines_add(read):
    assert read('{"ZZI": 0.25, "XIY": -0.25, "ZZI": 0.25}') == H
    assert read('["ZZI", 0.5]\n["XIY", -0.25]\n') == H


def test_several_operators_are_named_and_one_can_be_chosen(read):
    text = json.dumps({"0.7": {"hamiltonian": FLAT}, "1.4": {"hamiltonian": {"Z": 1}}})
    with pytest.raises(InputError, match=r"'0.7.hamiltonian', '1.4.hamiltonian'.*--operator"):
        read(text)
    with pytest.raises(InputError, match="is not there"):
        read(text, operator="2.1")
    assert read(text, operator="0.7") == H
    with pytest.raises(InputError, match="several"):
        read(json.dumps({"hamiltonian": FLAT, "hamiltonian_tapered": {"Z": 1}}))


def test_a_constant_beside_the_terms_is_noted_and_a_width_is_kept(read):
    h = read(json.dumps({"n_qubits": 4, "nuclear_repulsion": 0.7, "terms": {"Z0": 1}}))
    assert h.labels == ["ZIII"]
    assert any("NOT added" in note for note in h.origin.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{}", "no operator"),
        ("[]", "no operator"),
        ('{"energy": -1.1}', "no operator"),
        ('{"ZZ": 1,\n"XI": 0.', "line 2: cut short"),
        ('{"ZZ": 1,\n"XI" 2}', "line 2: expected a colon"),
        ('{"ZZ": 1, "XQ": 2}', "'XQ' is not a Pauli string"),
        ('{"ZZ": 1, "XQ": "abc"}', "'XQ' is not a Pauli string"),
        ('{"ZZ": 1, "XII": 2}', "unequal length"),
        ('{"ZZ": 1, "XI": null}', "XI.*not a number"),
        ('{"ZZ": true}', "not a number"),
        ('{"ZZ": NaN}', "not finite"),
        ('{"ZZ": 1' + "0" * 5000 + "}", "not finite"),
        ('[["ZZ", 1], ["XI"]]', "term 2"),
        ('{"hamiltonian": {"ZQ": 1}, "number": {"ZI": 1}}', "hamiltonian"),
        ('{"paulis": ["ZZ", "XI"], "coeffs": [1]}', "2 labels and 1 coefficients"),
        ("SparsePauliOp(['Z', 'X', 'Y'], coeffs=[1.+0.j, ..., 2.+0.j])", "left out"),
        ("[('ZZ', __import__('os'))]", "cannot read"),
    ],
)
def test_bad_trees_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
