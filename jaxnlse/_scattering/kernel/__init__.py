"""The Lax system carried across the box, in C++."""
