import pytest

import siqe


@pytest.fixture
def read(tmp_path):
    """Load content from a file whose name says nothing about its format."""

    def read(content, **options):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return siqe.load(path, **options)

    return read
