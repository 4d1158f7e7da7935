% Bayesian linear regression. The posterior is far narrower than the prior, which suits MCMC.
%
% known: A in slope~=A has mean 1.525410692 and variance 0.005494203615
% known: B in intercept~=B has mean -1.795808498 and variance 0.01922707172
% sortes: exact
% sortes: sample -n 20000 --method mcmc

slope ~ gaussian(0,10).
intercept ~ gaussian(0,10).
y(X) ~ gaussian(A*X+B, 0.5) :- slope ~= A, intercept ~= B.

point(-3.0, -6.45).
point(-2.5, -5.12).
point(-2.0, -5.47).
point(-1.5, -3.75).
point(-1.0, -3.63).
point(-0.5, -2.88).
point(0.0, -1.05).
point(0.5, -1.17).
point(1.0, -0.52).
point(1.5, 0.61).
point(2.0, 1.56).
point(2.5, 1.73).
point(3.0, 2.79).

evidence(y(X) ~= Y) :- point(X, Y).
query(slope ~= A).
query(intercept ~= B).
