"""The parts of the results of learning, and the result of prediction."""

from dataclasses import dataclass, field

from ._report import Method
from ._result import Columns, Plotted, Result, columns_of


@dataclass(frozen=True, kw_only=True)
class Score:
    """How well a model fits: interpretations have a likelihood, and goals with targets an error."""

    examples: int
    skipped: int
    log_likelihood: float | None = None
    mean_squared_error: float | None = None


@dataclass(frozen=True, kw_only=True)
class Parameter:
    """One learned number.

    Attributes:
        name: The atom whose probability it is, or a phrase such as "mean of height".
        touched: False if no example says anything about it, so that it has its starting value.
        key: The values of its marker's keys, as in "W = offer".
        count, trials: How often its outcome is expected to have occurred, and in how many choices.
    """

    name: str
    value: float
    line: int
    touched: bool
    clause: str
    key: str = ""
    count: float | None = None
    trials: float | None = None
    std_error: float | None = None
    std_error_is_lower_bound: bool = False


@dataclass(frozen=True, kw_only=True)
class Scores:
    """How near some predictions are to the truth. Each is None where it has no meaning."""

    targets: int
    auc_pr: float | None = None
    auc_roc: float | None = None
    accuracy: float | None = None
    log_loss: float | None = None
    rmse: float | None = None


@dataclass(frozen=True, kw_only=True)
class Prediction:
    """The probability of one goal, or the mean of one number.

    Attributes:
        example: The place of its example among all, from 1.
        truth: What the example says: 1 or 0 for a goal, or the number.
    """

    example: int
    target: str
    method: Method
    fold: str | None = None
    probability: float | None = None
    mean: float | None = None
    variance: float | None = None
    std_error: float | None = None
    truth: float | None = None


@dataclass(frozen=True, kw_only=True)
class Fold:
    """Some targets that were predicted by a model learned from all the others."""

    name: str
    prior_weight: float
    scores: Scores


@dataclass(frozen=True, kw_only=True)
class PriorTrial:
    """A cross-validation with one prior weight for all folds."""

    prior_weight: float
    scores: Scores


@dataclass(frozen=True, kw_only=True, repr=False)
class Predicted(Result, Plotted):
    """What a model predicts for some examples, and how well.

    Attributes:
        skipped: The targets without a prediction, since the model rules out their example.
    """

    scores: Scores
    predictions: list[Prediction]
    skipped: int
    folds: list[Fold] = field(default_factory=list)
    prior_weights: list[PriorTrial] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def _columns(self) -> Columns:
        names = "example fold target probability mean variance std_error truth"
        return columns_of(self.predictions, names)
