% Gutmann's thesis, figure 5.1: eight draws without a green ball. A deep lookahead rejects no sample.
%
% known: P(first_red) = 1
% known: P(one_ball) = 0.412326439
% known: the log evidence is -2.109792358
% sortes: exact
% sortes: sample -n 20000 --lookahead 20

numballs ~ uniform([1,2,3,4,5,6,7,8,9,10]).
ball(M) :- between(1, ~=(numballs), M).
color(B) ~ uniform([red,green]) :- ball(B).
drawnball(D) ~ uniform(L) :- draw(D), findall(B, ball(B), L).
draw(N) :- between(1,8,N).
nogreen(0).
nogreen(D) :- dist_eq(~=(color(~=(drawnball(D)))), red), D2 is D-1, nogreen(D2).
first_red :- dist_eq(~=(color(~=(drawnball(1)))), red).
one_ball :- dist_eq(~=(numballs), 1).
evidence(nogreen(8)).
query(first_red).
query(one_ball).
