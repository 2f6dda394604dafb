"""The kernel that takes steps, and carries their derivatives."""
