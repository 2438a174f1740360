"""Each parcel's grades, costs and recoveries, read from the configuration and from its own columns."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from orecut.audit.parameters import AuditParameters
from orecut.config.schema.blocks import Destination
from orecut.config.schema.materials import TreatedMaterial
from orecut.model.arrays import Floats, Ints
from orecut.model.panels import PanelInventory, name_key

Setting = TypeVar("Setting")


def material_key(name: str | None) -> str:
    return name_key(name or "")


class Rock:
    """Arrays are by parcel. `grades` are diluted, and hold the products and then the elements."""

    def __init__(self, params: AuditParameters, inventory: PanelInventory) -> None:
        self.params, self.parcels, deposit = params, inventory.parcels, params.deposit
        self.in_pit = self.parcels.panel >= 0
        spellings, spelling = np.unique(self.parcels.material.astype(str), return_inverse=True)
        self.materials = sorted({material_key(name) for name in spellings})
        self.material: Ints = np.array([self.materials.index(material_key(name)) for name in spellings], int)[spelling]
        self.areas = list(dict.fromkeys(area for area, _ in inventory.places)) or [None]
        self.area: Ints = np.array([*(self.areas.index(area) for area, _ in inventory.places), 0])[self.parcels.panel]

        self.graded, self.products = [*deposit.products, *deposit.elements], len(deposit.products)
        rate, diluent = params.dilution.rate, np.append(params.diluent, np.zeros(len(deposit.elements)))
        in_situ = self.parcels.grades.copy()
        in_situ[:, : self.products] = np.nan_to_num(in_situ[:, : self.products])
        self.grades = np.where(self.in_pit[:, None], (in_situ + rate * diluent) / (1 + rate), in_situ)
        self.in_situ_grade, self.grade = (each[:, : self.products] @ params.weights for each in (in_situ, self.grades))

    def settings(self, by_name: Mapping[str, Setting], default: Setting) -> list[Setting]:
        """One for each material."""
        named = {material_key(name): setting for name, setting in by_name.items()}
        return [named.get(material, default) for material in self.materials]

    def column(self, key: str, parcel: Ints, otherwise: Floats, factor: Floats | float = 1.0) -> Floats:
        """The parcels' own figures where the model gives them."""
        keys = list(self.params.deposit.block_columns())
        if key not in keys:
            return otherwise
        own = self.parcels.columns[parcel, keys.index(key)]
        return np.where(np.isnan(own), otherwise, own * factor)

    def mining_cost(self, period: Ints, parcel: Ints) -> Floats:
        """Per tonne, escalated."""
        params, mine = self.params, self.params.deposit.mine
        lists = self.settings({name: each.cost for name, each in mine.materials.items()}, mine.cost)
        listed = np.array([params.cost(each) for each in lists])[self.material[parcel], period]
        cost = self.column("mine.cost_column", parcel, listed, params.cost_index[period])
        if mine.reference_elevation is None:
            return cost
        depth = np.maximum(mine.reference_elevation - self.parcels.elevation[parcel], 0)
        return cost + depth * params.cost(mine.cost_per_metre)[period]


class Treated:
    """What one destination does with some parcels, each fed in a given period. Figures are per tonne of feed."""

    def __init__(self, rock: Rock, key: str, plant: Destination, period: Ints, parcel: Ints) -> None:
        params, material, plain = rock.params, rock.material[parcel], TreatedMaterial.model_validate({})
        given = rock.settings(plant.materials, plain)
        own = [each or plain for each in given]
        limited = [rock.graded.index(name) for name in (*plant.min_grades, *plant.max_grades)]
        self.taken = np.array([each is not None for each in given])[material]
        self.assayed = ~np.isnan(rock.grades[parcel][:, limited]).any(axis=1)

        throughput = np.array([each.throughput for each in own])[material]
        self.capacity_used = 1 / rock.column(f"{key}.throughput_column", parcel, throughput)
        listed = np.array([params.cost(each.cost or plant.cost) for each in own])[material, period]
        self.cost = rock.column(f"{key}.cost_column", parcel, listed, params.cost_index[period])
        self.cost = self.cost + params.cost(params.dilution.extra_processing_cost)[period]

        self.sold = np.zeros((len(parcel), rock.products))
        for at, (name, product) in enumerate(params.deposit.products.items()):
            general = [plant.recoveries.get(name), plant.recovery, product.recovery]
            choices = ([each.recoveries.get(name), each.recovery, *general] for each in own)
            listed = np.array([next(value for value in each if value is not None) for each in choices])[material]
            recovery = rock.column(f"{key}.recovery_columns.{name}", parcel, listed)
            tail = np.array([each.tail.get(name, 0.0) for each in own])[material]
            self.sold[:, at] = params.payable[at] * recovery * np.maximum(rock.grades[parcel, at] - tail, 0)
