//! Print a Bayesian network or Markov logic clauses as a program.
