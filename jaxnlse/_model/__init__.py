"""The equations, as users give them and in their discrete form."""
