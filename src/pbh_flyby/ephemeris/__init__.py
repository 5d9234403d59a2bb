"""The state of the Solar System at one instant."""
