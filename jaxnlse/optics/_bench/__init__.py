"""What is measured or done on the bench, after the light has left."""
