% Learning from partial interpretations, with one parameter for everyone's hearing.
%   sortes learn alarm.pl alarm.ev --output learned.pl
% The same model learns from goals with target probabilities:
%   sortes learn alarm.pl alarm_goals.ev
% sortes: skip

t(_)::burglary.
t(_)::earthquake.
t(_)::hears_alarm(_).

person(john).
person(mary).

alarm :- burglary.
alarm :- earthquake.
calls(X) :- person(X), alarm, hears_alarm(X).

query(calls(john)).
