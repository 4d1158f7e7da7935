% The class of a web page from its words: one logistic regression for each class.
% It needs the WebKB tables pages.csv (page, university, class) and words.csv (page, word).
%
%   sortes predict model.pl classes.ev --target 'is_a(Page, C)' --one-of C \
%       --fold-by 'page(Page, Fold, _)' --prior-weight 4
%
% A trial at even odds says 1/4 about a weight, so four of them make a standard Gaussian prior.
:- csv('pages.csv', page).
:- csv('words.csv', has_word).

class(C) :- page(_, _, C).

bias(C) ~ val(t(0, C)).
weight(Word, C) ~ val(t(0, Word, C)).

log_odds(Page, C, Sum) :-
    findall(W, (has_word(Page, Word), weight(Word, C) ~= W), Weights),
    bias(C) ~= Bias,
    sum_list([Bias | Weights], Sum).

1 / (1 + exp(-Sum))::is_a(Page, C) :- log_odds(Page, C, Sum).
