% Tracking an unknown number of objects. Each drifts along a line, and at each time the radar shows
% one blip, from any of them. The known answers sum a Gaussian over every assignment of the blips.
%
% known: P(objects~=2) = 0.5205246995
% known: P(objects~=3) = 0.2837391868
% known: P(objects~=4) = 0.1957361137
% known: the log evidence is -16.07771178
% sortes: sample -n 50000 --method smc

objects ~ uniform([1,2,3,4]).
position(_Object, 0) ~ gaussian(0, 4).
position(Object, T) ~ gaussian(P, 0.5) :- T > 0, S is T-1, position(Object, S) ~= P.
source(_T) ~ uniform(All) :- objects ~= N, numlist(1, N, All).
blip(T) ~ gaussian(P, 0.7) :- source(T) ~= Object, position(Object, T) ~= P.

evidence(blip(1) ~= -2.1).
evidence(blip(2) ~= 3.0).
evidence(blip(3) ~= -1.6).
evidence(blip(4) ~= 3.4).
evidence(blip(5) ~= 3.9).
evidence(blip(6) ~= -0.9).
evidence(blip(7) ~= 4.3).
query(objects ~= N).
