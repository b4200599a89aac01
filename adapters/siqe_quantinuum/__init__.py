"""Quantinuum backends for siqe. Importing this package does not import its SDKs."""

from siqe_quantinuum.catalogue import Provider

provider = Provider()
