"""`checkpoint=PATH`: the state of a search on disk, from which a later solve goes on."""
