import os
from pathlib import Path

import pytest

# Tests never reach a real service, and never see the user's credentials.
os.environ.update(
    AWS_EC2_METADATA_DISABLED="true",
    AWS_ACCESS_KEY_ID="dummy",
    AWS_SECRET_ACCESS_KEY="dummy",
    AWS_DEFAULT_REGION="us-east-1",
    MPLBACKEND="Agg",
)
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")


@pytest.fixture
def inputs():
    """The folder of public Hamiltonian files, which lies beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "inputs"
    if not folder.is_dir():
        pytest.skip("the public input files are absent")
    return folder
