"""Infection kernels, and the strength and speed of epidemics and of interventions."""

from typing import TYPE_CHECKING

from epialg.analysis.renewal import compartmental
from epialg.analysis.renewal.intervention import Intervention
from epialg.analysis.renewal.kernel import Kernel, Quantity
from epialg.analysis.renewal.numeric import NoGrowthRate

if TYPE_CHECKING:
    from epialg.api import Model

__all__ = ["Intervention", "Kernel", "NoGrowthRate", "model_kernel"]


def model_kernel(model: "Model", /, **values: Quantity) -> Kernel:
    """The kernel of a model whose new infections have rank one, from its F and V.

    Parameters without a value here stay symbols: `model_kernel(model, **model.values)` has none.
    """
    return compartmental.kernel(model._analysis, values)
