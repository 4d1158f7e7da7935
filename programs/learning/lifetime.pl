% A Gaussian from the probabilities of intervals alone.
%   sortes learn lifetime.pl lifetime.ev
% sortes: skip

hours ~ gaussian(t(_), t(_)).

fails_by(T) :- hours ~= H, H < T.
fails_between(From, To) :- hours ~= H, H >= From, H < To.

query(hours ~= H).
