"""The same steps, and their first derivatives, in the compiled CPU kernel."""
