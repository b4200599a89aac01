"""siqe's circuits in Qiskit."""

import io

from qiskit import QuantumCircuit, qpy
from qiskit.circuit import ParameterVector

from siqe.circuits.export import gate_name
from siqe.circuits.ir import Circuit, Parameter
from siqe.circuits.lowering.decompose import decompose


def to_qiskit(circuit: Circuit) -> QuantumCircuit:
    """The same unitary, global phase included, with the parameters `theta[k]`.

    Qubit k stays qubit k. Qiskit counts qubit 0 as the lowest bit of a state vector's index, so its
    `Statevector(…).reverse_qargs()` is siqe's state.
    """
    converted = QuantumCircuit(circuit.qubits)
    theta = ParameterVector("theta", circuit.parameters)
    for gate in decompose(circuit).gates:
        angle = gate.angle
        if isinstance(angle, Parameter):
            angle = theta[angle.index] * angle.scale + angle.offset
        if gate.kind == "phase":
            converted.global_phase += angle
        else:
            getattr(converted, gate_name(gate))(*[angle] * bool(gate.letters), *gate.wires)
    return converted


def to_qpy(circuit: Circuit, *, measure: bool = False) -> bytes:
    """A file for `qiskit.qpy.load`, in the oldest version that Qiskit still writes."""
    converted, file = to_qiskit(circuit), io.BytesIO()
    if measure:
        converted.measure_all()
    qpy.dump(converted, file, version=qpy.QPY_COMPATIBILITY_VERSION)
    return file.getvalue()
