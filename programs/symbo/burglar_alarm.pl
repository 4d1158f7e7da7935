% BurglarAlarm: Mary has called. An earthquake sets off the alarm too, and may cut the phone.
%
% known: P(burglary) = 0.002993449241
% known: the log evidence is -1.617307998

0.0001::earthquake.
0.001::burglary.
alarm :- earthquake ; burglary.
0.7::phone_works :- earthquake.
0.99::phone_works :- \+ earthquake.
0.8::mary_wakes :- alarm, earthquake.
0.6::mary_wakes :- alarm, \+ earthquake.
0.2::mary_wakes :- \+ alarm.
called :- mary_wakes, phone_works.
evidence(called).
query(burglary).
