% From the Hybrid ProbLog slides: a robot guesses what kind of room it is in.
%
% known: P(in_office) = 0.9557742984
% known: P(in_corridor) = 0.297104897
% known: the log evidence is -4.188385638

(W, gaussian(2,1)) :: width(W).
(L, gaussian(9,3)) :: length(L).
0.8::office_has_window.
0.001::corridor_has_window.
in_office :- width(W), length(L), in_interval(W,2,4), in_interval(L,2,4).
in_corridor :- width(W), length(L), below(W,2.5), above(L,3).
room_has_window :- in_office, office_has_window.
room_has_window :- in_corridor, corridor_has_window.
evidence(room_has_window).
query(in_office).
query(in_corridor).
