# A finite-element model to update. docs/structures.md describes the files.
_target_: esblab.instances.Structure
path: ??? # the folder with the files, or a .mat file
parameters: parameters.csv
modes: modes.csv
fit: minimax # or least_squares
stiffness: K0
mass: M
frequency_std: null # as a share of the frequency: one for all modes, or a list
shape_std: null # as a share of a shape's largest entry
level: null # the misfit up to which the report counts a fit as good; by default from the noise
range_time: 30 # seconds for the report's ranges
