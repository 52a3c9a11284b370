"""`workers=N`: subtrees of one search go to other processes, on this machine or on a Ray cluster."""
