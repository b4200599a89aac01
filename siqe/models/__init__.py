"""Built-in Hamiltonians: spin chains, molecules, diagonal spectra and the Dirac well."""
