"""IBM backends for siqe. Importing this package does not import Qiskit."""

from siqe_ibm.catalogue import Provider

provider = Provider()
