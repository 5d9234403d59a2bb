"""Range residuals to search: mock data, users' tables and JPL's published ranges."""
