% The running example of Hybrid ProbLog: thresholds on a Gaussian temperature.
%
% known: P(catchcold) = 0.5971945482

0.8::rain.
(T, gaussian(2,8)) :: temp(T).
catchcold :- rain, temp(T), below(T,5).
catchcold :- temp(T), below(T,0).
query(catchcold).
