"""What all C++ shares: vectors, the FFT, the choice of instruction set, and loading."""
