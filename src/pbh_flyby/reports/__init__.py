"""The pages and tables that gather a run's results."""
