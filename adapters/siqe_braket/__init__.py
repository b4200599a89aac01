"""Amazon Braket backends for siqe. Importing this package does not import the Braket SDK."""

from siqe_braket.catalogue import Provider

provider = Provider()
