_target_: esblab.instances.Frame
storeys: 16
modes: 3
sensors: null # how many, or a list of storeys; by default every second one
noise: 0.02
seed: 1
# A frame of your own, from the ground up, and its measured modes
masses: null
stiffnesses: null
frequencies: null # Hz
shapes: null # for each mode, one entry a sensor
# The fit
fit: minimax # or least_squares
frequency_std: null # as a share of the frequency: one for all modes, or a list
shape_std: null # as a share of a shape's largest entry
prior_std: null # of a storey's change: one for all storeys, or a list
max_change: 0.3 # of a storey's stiffness: one for all storeys, or a list
max_eigenvalue_error: 0.2
max_shape: 2.0
