"""The names after `ibm:`."""

from siqe.backends.protocol import Backend
from siqe.errors import require, unknown


class Provider:
    def backend(self, target: str) -> Backend:
        require("qiskit_aer", "ibm")
        from siqe_ibm.local import Aer, Fake

        if target == "aer":
            return Aer("ibm:aer")
        module = require("qiskit_ibm_runtime.fake_provider", "ibm")
        fakes = {
            k.backend_name: k for k in vars(module).values() if getattr(k, "backend_name", None)
        }
        if target not in fakes:
            raise unknown("IBM device", target, fakes)
        return Fake(f"ibm:{target}", fakes[target]())
