"""From one mask after another to numbered objects, and the stretches of time in which they move."""
