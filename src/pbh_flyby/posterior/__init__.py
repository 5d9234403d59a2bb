"""The posterior of a search's candidate."""
