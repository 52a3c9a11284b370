"""esblab as a solver of AMPL, JuMP or Pyomo's `asl:` (D. M. Gay, "Hooking Your Solver to AMPL")."""
