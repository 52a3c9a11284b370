"""The questions that come after "optimal". Each is answered by solving models made from the user's."""
