"""What takes the place of the LP and its components when the tree searches a structure."""
