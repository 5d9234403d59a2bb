"""The config: its typed model, how it is read and checked, and the settings of each stage."""
