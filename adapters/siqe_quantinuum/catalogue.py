"""The names after `quantinuum:`."""

from siqe.backends.protocol import Backend
from siqe.errors import require


class Provider:
    def backend(self, target: str) -> Backend:
        require("pecos_rslib", "quantinuum")
        from siqe_quantinuum.local import Emulator
        from siqe_quantinuum.machines import published_noise

        return Emulator(
            f"quantinuum:{target}", published_noise("H2-1") if target == "noisy" else None
        )
