_target_: esblab.instances.PowerFlow
buses: 9
lines_per_bus: 1.4 # with less than 1, the network is a tree
slack: 1.0 # scales the room that the limits leave. Less is harder.
seed: 0
