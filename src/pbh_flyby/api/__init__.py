"""The Python interface. It calls the same functions as the workflow's scripts do."""
