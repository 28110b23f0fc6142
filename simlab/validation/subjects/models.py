"""One model for a whole book, or one for each product."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from analytic.errors import InvalidArgument
from analytic.model import AnyModel
from simlab.simulation.models import dynamics_of
from simlab.validation.engine.claims import Claims
from simlab.validation.engine.reference import References

Models: TypeAlias = AnyModel | Sequence[AnyModel]


def checked_models(model: Any, count: int) -> AnyModel | list[AnyModel]:
    """One model, or a list with one for each of `count` products."""
    if isinstance(model, np.ndarray):
        model = model.tolist()
    if not isinstance(model, list | tuple):
        dynamics_of(model)  # refuses what is no model
        return model
    if len(model) != count:
        raise InvalidArgument(
            f"model must be a model, or one for each of the {count} products; got a list of {len(model)}"
        )
    for number, each in enumerate(model):
        try:
            dynamics_of(each)
        except InvalidArgument as error:
            raise InvalidArgument(f"model[{number}]: {error}") from None
    return list(model)


def for_each(model: AnyModel | list[AnyModel], count: int) -> list[AnyModel]:
    return model if isinstance(model, list) else [model] * count


def references_by_model(
    model: AnyModel | list[AnyModel],
    sizes: Sequence[int],
    references_of: Callable[[AnyModel, list[int]], References],
) -> References:
    """Products with equal models go to `references_of` together, by their numbers, so that they share paths.

    `sizes` are the products' numbers of checks.
    """
    if not isinstance(model, list):
        return references_of(model, list(range(len(sizes))))
    sharing: dict[AnyModel, list[int]] = {}
    for number, each in enumerate(model):
        sharing.setdefault(each, []).append(number)
    ends = np.cumsum([0, *sizes])
    found = []
    for each, numbers in sharing.items():
        among_all = np.concatenate([np.arange(ends[n], ends[n + 1]) for n in numbers])
        found += [(among_all[places], reference) for places, reference in references_of(each, numbers)]
    return found


def with_model_labels(claims: Claims, model: AnyModel | list[AnyModel]) -> Claims:
    """Label each check with the parameters that are not the same in every model.

    Each goes by its short name, such as "volatility", unless another parameter or a label has that.
    """
    if not isinstance(model, list):
        return claims
    parameters = [each.parameters for each in model]
    names = list(dict.fromkeys(name for each in parameters for name in each))
    short_names = [name.rpartition(".")[2] for name in names]
    labels = dict(claims.labels)
    for name, short_name in zip(names, short_names, strict=True):
        if len({each.get(name) for each in parameters}) > 1:
            is_clear = short_names.count(short_name) == 1 and short_name not in labels
            by_product = np.array([each.get(name, np.nan) for each in parameters])
            labels[short_name if is_clear else f"model.{name}"] = by_product[labels["product"]]
    return dataclasses.replace(claims, labels=labels)
