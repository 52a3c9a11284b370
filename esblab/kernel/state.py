"""The C struct that holds what all engines share: a lifted problem, its boxes, its point and its bound.

Every constraint has an id. With N columns and P products, ids below N are bounds, the next P are product
rows, then come the links, the linear rows, and last the objective as a row. A product row at the anchor
(a, b) is the expression `w - b x - a y`, with the right-hand side `-a b`: all McCormick rows, tangents and
secants have this form. `links.py` describes the rows of a link.
"""

from esblab.kernel.compiler import struct
from esblab.kernel.structs import Indices, Reals, Struct


@struct("kernel")
class State(Struct):
    # The lifted problem.
    num_variables: int
    num_columns: int
    num_products: int
    num_links: int
    first_link: int  # an id
    first_linear: int  # the id after those whose rows are generated from an anchor
    num_ids: int
    num_entries: int  # in the rows of those ids
    num_cuts: int  # their ids follow the objective's. Only the LP knows them, and propagation does not.
    first: Indices
    second: Indices
    under: Indices
    over: Indices
    link_kind: Indices
    link_parameter: Reals
    link_is_scaled: Indices
    link_under: Indices
    link_over: Indices
    link_is_convex: Indices
    link_bend: Indices  # on the function's whole domain
    link_memory: Reals  # what was last worked out for a box
    integer: Indices
    leverage: Reals  # by column: its largest coefficient, in units of the smallest in the same row
    start: Indices  # every id's entries, in compressed rows
    index: Indices
    value: Reals
    row_lower: Reals  # by id
    row_upper: Reals
    relative_error: Reals  # by id: of each coefficient, from presolve's rounding
    linear_error: Reals  # the same for the variables' coefficients alone, which is often less
    absolute_error: Reals  # by id: of the row's value
    row_unit: Reals  # by id: its smallest coefficient, or one if that is less
    column_start: Indices  # the ids that each column occurs in
    column_ids: Indices
    num_whole_rows: int  # equalities of integer columns, whose numbers are whole multiples of a unit
    whole_ids: Indices
    whole_units: Reals
    cost: Reals
    offset: float
    is_own_cost: int  # whether `cost` is the objective's, and so has its errors
    cutoff: float

    # The node's box, the box of the LP at hand, and what the last left and right probes left of theirs.
    node_lower: Reals
    node_upper: Reals
    lower: Reals
    upper: Reals
    side_boxes: Reals
    lowest_seen: Reals  # by variable, over the optima of the node and of its probes
    highest_seen: Reals
    pending: Indices  # ids that propagation has yet to visit
    visits: int  # of propagation so far, counted in entries
    shrinkage: float  # the largest share of a variable's width that tightening has removed
    tightenings: int  # the variables' bounds that it has moved, at all nodes so far
    narrowing: float  # the shares that the last probe removed, added up

    # The safe bound, with the reduced costs that prove it and their rounding errors.
    bound: float
    cost_weight: float  # 0 in a proof of infeasibility
    total: float
    total_error: float
    margin: float
    reduced: Reals
    reduced_error: Reals
    row_dual: Reals  # by id, for the linear rows
    least_curve_term: float  # that a link's row or a cut has put on a column with no bound
    has_forgiven: int  # whether a column with no bound had a cost that only rounds to zero

    # For a certificate: the rows of the last safe bound, and its value. With no capacity nothing is kept.
    log: Reals
    log_size: int
    log_capacity: int
    logged_bound: float
    # And the slices that propagation has cut off the LP's box, each with the row that refutes it.
    slices: Reals
    num_slices: int
    slice_capacity: int
    cause: int  # the id of the row at hand, negated for its lower side

    # The LP's point and accuracy.
    point: Reals
    objective: float
    tolerance: float
    tangent_tolerance: float
    precision: float
    linearised: int  # whether products are replaced by their tangent planes at `anchor`
    anchor: Reals

    # How far the node's point is from the problem itself.
    node_point: Reals
    node_reduced: Reals  # and the multipliers that go with it
    node_dual: Reals
    product_errors: Reals
    link_errors: Reals
    violation: Reals  # by variable: its branching score
    splittable: Indices
    num_splittable: int
    branching_error: float  # the largest that only branching removes
    tangent_error: float
    true_objective: float
    exact_point: Reals  # with integers rounded and products multiplied out

    # What `bound_from_multipliers` reads: a row's id, the anchor of a product row, and the multiplier.
    slot_id: Indices
    slot_a: Reals
    slot_b: Reals
    dual: Reals

    # What both simplex methods have.
    scale: Reals  # by id: a column's width, or a row's norm on the unit cube
    unit: Reals  # by variable: its width in the model, if that is less than one
    cost_scale: float
    perturbation: float
    random: int
    pivots: int
