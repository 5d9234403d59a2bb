"""The range residuals that a search takes: from mocks, users' tables or JPL's published ranges."""
