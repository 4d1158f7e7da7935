% The same urn with at most eight balls, which exact inference can solve.
%
% known: P(nballs~=1) = 0.411963681
% known: P(nballs~=2) = 0.2097286248
% known: P(nballs~=3) = 0.1206919767
% known: P(nballs~=4) = 0.08018476851
% known: P(nballs~=5) = 0.05903181664
% known: P(nballs~=6) = 0.04660379074
% known: P(nballs~=7) = 0.0386298621
% known: P(nballs~=8) = 0.03316547962
% known: the log evidence is -4.117203195

nballs ~ uniform([1, 2, 3, 4, 5, 6, 7, 8]).
ball(B) :- nballs ~= N, between(1,N,B).
color(B) ~ uniform([green,blue]) :- ball(B).
drawn(_D) ~ uniform(Balls) :- nballs ~= N, N > 0, findall(B, ball(B), Balls).
seen(D) ~ finite([0.8:green, 0.2:blue]) :- drawn(D) ~= B, color(B) ~= green.
seen(D) ~ finite([0.2:green, 0.8:blue]) :- drawn(D) ~= B, color(B) ~= blue.
evidence(seen(D) ~= green) :- between(1,10,D).
query(nballs ~= N).
