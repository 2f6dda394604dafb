"""The choice of steps: their lengths going forward, and the same steps again for derivatives."""
