"""From a field back to what made it: fitting, and direct scattering."""
