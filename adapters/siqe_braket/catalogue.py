"""The names after `braket:`."""

from siqe.backends.protocol import Backend
from siqe.errors import require


class Provider:
    def backend(self, target: str) -> Backend:
        require("braket.default_simulator", "braket")
        from siqe_braket.local import IDEAL, NOISY, Simulator

        return Simulator(f"braket:{target}", {"local": IDEAL, "noisy": NOISY}[target])
