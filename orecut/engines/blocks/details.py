"""A block schedule's figures by block and by destination."""

from typing import Any

import numpy as np

from orecut.engines.blocks.destinations import loss_matrix
from orecut.engines.blocks.risk import Risk, percentiles
from orecut.engines.blocks.solving import BlockSchedule
from orecut.engines.blocks.values import best_destinations, classes, losses, open_destinations, values
from orecut.model.plan import Details


def block_details(schedule: BlockSchedule, risk: Risk | None) -> tuple[Details, float]:
    """The figures by block and by destination, and the discounted expected loss."""
    model, parameters = schedule.model, schedule.parameters
    names = np.array(list(parameters.destinations), dtype=object)
    is_open, grade = open_destinations(model, parameters), model.equivalent_grade(parameters.weights)
    details, discounted_loss = Details(), 0.0
    for t in range(schedule.life):
        found, value = classes(model, parameters, t), values(model, parameters, t, is_open)
        loss = losses(model, parameters, t, found)
        rows = np.flatnonzero(schedule.period == t)
        sent, known = schedule.destination[rows], model.estimated[rows]
        discounted_loss += parameters.discount[t] * loss[rows, sent].sum()
        details.add(
            "blocks",
            block_id=model.ids[rows],
            period=t + 1,
            destination=names[sent],
            expected_loss=loss[rows, sent],
            **dict(zip("xyz", model.position[rows].T, strict=True)),
            tonnes=model.tonnes[rows],
            grade=grade[rows],
            value=value[rows, sent],
            best_destination=names[best_destinations(loss[rows], value[rows])],
            probability=np.where(known, found.probability[rows, sent], np.nan),
        )
        details.add(
            "loss_matrix",
            period=t + 1,
            destination=np.repeat(names, len(names)),
            true_class=np.tile(names, len(names)),
            mean_grade=np.tile(found.mean_grades @ parameters.weights, len(names)),
            loss=loss_matrix(parameters.margins(t), found.mean_grades).ravel(),
        )
        for d, (name, each) in enumerate(parameters.destinations.items()):
            here = rows[sent == d]
            least, most = parameters.tonnage_limits(each.minimum, each.capacity)
            details.add(
                "destinations",
                period=t + 1,
                destination=name,
                processes=bool(parameters.processes[d]),
                blocks=len(here),
                tonnes=model.tonnes[here].sum(),
                minimum=least[t],
                capacity=most[t],
                cutoff=np.fmin.reduce(grade[here], initial=np.nan),
                value=value[here, d].sum(),
                expected_loss=loss[here, d].sum(),
                **(percentiles("tonnes", risk.correctly_sent[t, d]) if risk else {}),
            )
            if len(here):
                _add_feed_grades(details, schedule, t, name, here)
    return details, discounted_loss


def _add_feed_grades(
    details: Details, schedule: BlockSchedule, period: int, destination: str, rows: np.ndarray
) -> None:
    model, parameters, each = schedule.model, schedule.parameters, schedule.parameters.destinations[destination]
    for name, element in (parameters.deposit.products | parameters.deposit.elements).items():
        known = rows[~np.isnan(model.grades[name][rows])]
        if not len(known):
            continue
        share = model.tonnes[known] / model.tonnes[known].sum()
        least = parameters.per_period(each.min_grades.get(name), -np.inf)[period]
        most = parameters.per_period(each.max_grades.get(name), np.inf)[period]
        spread: dict[str, Any] = {}
        if name in model.realisations:
            realised = share @ model.realisations[name][known]
            spread = percentiles("grade", realised)
            if np.isfinite([least, most]).any():
                spread["breach_probability"] = np.mean((realised < least * (1 - 1e-9)) | (realised > most * (1 + 1e-9)))
        details.add(
            "feed_grades",
            period=period + 1,
            destination=destination,
            element=name,
            mean_grade=share @ model.grades[name][known],
            min_grade=least,
            max_grade=most,
            grade_unit=element.grade_unit,
            **spread,
        )
