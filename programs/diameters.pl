% Gutmann's thesis, example 5.1, in its own notation: balls with colours and diameters.
%
% known: P(many) = 0.08392401699
% known: P(some_large) = 0.764906994
% sortes: sample -n 20000

nballs ~ poisson(6).
color(B) ~ [0.7:b, 0.3:g] :- between(1, ≃(nballs), B).
diameter(B,MD) ~ gamma(MD/20, 20) :- between(1, ≃(nballs), B), mean_diameter(≃(color(B)), MD).
mean_diameter(C,5) :- dist_eq(C,b).
mean_diameter(C,10) :- dist_eq(C,g).
between(I,J,I) :- dist_leq(I,J).
between(I,J,K) :- dist_lt(I,J), I1 is I+1, between(I1,J,K).
many :- dist_gt(≃(nballs), 9).
some_large :- between(1, ≃(nballs), B), mean_diameter(≃(color(B)), MD), dist_gt(≃(diameter(B,MD)), 8).
query(many).
query(some_large).
