"""Light at one place: its grid and units, pulses, and what is measured of them."""
