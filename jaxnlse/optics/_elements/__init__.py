"""What acts on light at one place: amplifiers, filters, absorbers and the like."""
