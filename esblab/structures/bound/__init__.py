"""A safe lower bound on the misfit in a box of parameters. docs/structure-bound.md has the algebra."""
