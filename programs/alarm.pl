% Gutmann's thesis, example 3.1: John has called about the alarm.
%
% known: P(burglary) = 0.3571428571
% known: P(calls(mary)) = 0.8
% known: P(calls(john)) = 1
% known: the log evidence is -1.496109227
% sortes: exact
% sortes: transform --stage magic

0.1::burglary.
0.2::earthquake.
0.8::hears_alarm(X).
person(mary).
person(john).
alarm :- burglary.
alarm :- earthquake.
calls(X) :- person(X), alarm, hears_alarm(X).
evidence(calls(john)).
query(burglary).
query(calls(_)).
