% Grass: the grass is wet. Was it the rain or the sprinkler?
%
% known: P(rain) = 0.7079276773
% known: the log evidence is -0.4352544369

0.5::cloudy.
0.8::rain :- cloudy.
0.2::rain :- \+ cloudy.
0.1::sprinkler :- cloudy.
0.5::sprinkler :- \+ cloudy.
0.7::wet_roof :- rain.
0.9::wet_grass :- rain.
0.9::wet_grass :- sprinkler.
evidence(wet_grass).
query(rain).
