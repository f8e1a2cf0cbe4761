from symentropy.solvers.fokker_planck.initial_condition import is_steady as is_steady
