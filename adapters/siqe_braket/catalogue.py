"""The names after `braket:`. The SDK is imported only when one of them is asked for."""

import os
from pathlib import Path

from siqe.backends.protocol import Backend, Listing
from siqe.backends.registry import hardware_listings, missing_extra
from siqe.errors import require

LOGIN = "run `aws configure` or `aws sso login`, or set AWS_PROFILE"
QUBITS = 26
NOISY_QUBITS = 12
_VARIABLES = (
    "AWS_ACCESS_KEY_ID",
    "AWS_PROFILE",
    "AWS_WEB_IDENTITY_TOKEN_FILE",
    "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
    "AWS_CONTAINER_CREDENTIALS_FULL_URI",
)


class Provider:
    """`braket:local`, `braket:noisy` and `braket:<device>`."""

    def backend(self, target: str) -> Backend:
        """The backend `braket:<target>`."""
        if target in ("local", "noisy"):
            require("braket.default_simulator", "braket")
            from siqe_braket.local import IDEAL, NOISY, Simulator

            return Simulator(f"braket:{target}", IDEAL if target == "local" else NOISY)
        require("braket.aws", "braket")
        from siqe_braket.aws import Aws

        return Aws(target)

    def listings(self, *, online: bool) -> list[Listing]:
        """The simulators, and the hardware as far as it is known."""
        absent = missing_extra("braket", "braket", "boto3")
        problem = absent or (None if online or _has_credentials() else f"no credentials: {LOGIN}")
        hardware = Listing(
            "braket:<device>", "a device by name or ARN", noisy=True, paid=True, problem=problem
        )
        return [
            Listing("braket:local", "Braket's simulator, ideal", QUBITS, problem=absent),
            Listing(
                "braket:noisy", "the same with noise", NOISY_QUBITS, noisy=True, problem=absent
            ),
            *hardware_listings(hardware, _online_listings, online=online),
        ]


def _online_listings() -> list[Listing]:
    from siqe_braket.aws import online_listings

    return online_listings()


def _has_credentials() -> bool:
    """A guess that stays on this machine. boto3's own search would ask the network for a role."""
    folder = Path.home() / ".aws"
    files = (
        os.getenv("AWS_SHARED_CREDENTIALS_FILE", folder / "credentials"),
        os.getenv("AWS_CONFIG_FILE", folder / "config"),
    )
    return any(map(os.getenv, _VARIABLES)) or any(Path(file).is_file() for file in files)
