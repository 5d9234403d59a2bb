"""Reading and writing files.

This package contains no physics. Each later package defines the format of its own data.
"""
