"""Bayes' rule, naive Bayes and Bayesian networks."""
