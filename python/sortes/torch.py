"""A compiled model as a layer of PyTorch. Only this module needs torch."""

from collections.abc import Mapping
from typing import Any

import torch

from ._circuit import Circuit

__all__ = ["Layer"]


class Layer(torch.nn.Module):
    """Maps probabilities (batch, parameters) to those of the queries (batch, queries).

    The circuit runs on the CPU in double precision. The result has the input's device and type,
    and can be differentiated once.
    """

    def __init__(self, circuit: Circuit) -> None:
        super().__init__()
        self.circuit = circuit

    def forward(
        self, probabilities: torch.Tensor, observed: Mapping[Any, bool] | None = None
    ) -> torch.Tensor:
        """The values of `Circuit.evaluate`."""
        if not probabilities.is_floating_point():
            probabilities = probabilities.to(torch.get_default_dtype())
        return _Evaluate.apply(probabilities, self.circuit, dict(observed or {}))


def _array(tensor: torch.Tensor) -> Any:
    return tensor.detach().to("cpu", torch.float64).numpy()


class _Evaluate(torch.autograd.Function):
    @staticmethod
    def forward(
        context: Any, probabilities: torch.Tensor, circuit: Circuit, observed: dict[Any, bool]
    ) -> torch.Tensor:
        context.save_for_backward(probabilities)
        context.circuit, context.observed = circuit, observed
        values = circuit.evaluate(_array(probabilities), observed=observed)
        return torch.from_numpy(values).to(probabilities)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(context: Any, weights: torch.Tensor) -> tuple[torch.Tensor, None, None]:
        (probabilities,) = context.saved_tensors
        slopes = context.circuit.gradient(
            _array(probabilities), weights=_array(weights), observed=context.observed
        )
        return torch.from_numpy(slopes).to(probabilities), None, None
