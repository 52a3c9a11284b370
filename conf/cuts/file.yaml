# A separator of your own. +cuts.x=1 passes x to its constructor.
_target_: esblab.lab.component_file.load_cuts
path: ???
name: null # the class, where the file has more than one separator
