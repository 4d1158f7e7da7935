% Gutmann's thesis, example 3.2: annotated disjunctions over an endless line of days.
%
% known: P(sunny(s(s(0)))) = 0.3705394191
% known: the log evidence is -1.240636789

0.6::sunny(0); 0.4::rainy(0).
0.8::sunny(s(X)); 0.2::rainy(s(X)) :- sunny(X).
0.3::sunny(s(X)); 0.7::rainy(s(X)) :- rainy(X).
0.2::umbrella(X) :- sunny(X).
0.9::umbrella(X) :- rainy(X).
evidence(umbrella(0)).
evidence(umbrella(s(0))).
query(sunny(s(s(0)))).
