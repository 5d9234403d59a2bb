"""The detailed study of one flyby, with the estimates and checks that the paper makes."""
