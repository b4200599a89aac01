"""From any IR circuit to the gates and couplings of a device."""
