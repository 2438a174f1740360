"""Input files written for one test, and read the way a plan reads them."""

from dataclasses import dataclass

import numpy as np

from orecut.checks.inputs import input_rules
from orecut.checks.rules import validate_directly
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.service import Compute
from orecut.errors import InputError
from orecut.inputs.aggregation import aggregate, sequence_of
from orecut.inputs.loading import load_source
from orecut.inputs.reading import Reading
from orecut.inputs.side_files.loading import load_side_files
from orecut.model.inventory import Inventory

COMPUTE = Compute.model_validate({})
CU = {"grade_unit": "%", "sale_unit": "t", "price": 9000, "recovery": 1.0}
AU = {"grade_unit": "g/t", "sale_unit": "g", "price": 60, "recovery": 1.0}
BINS, CURVE = {"kind": "grade_distribution"}, {"kind": "grade_tonnage_curve"}


def deposit(path="rock.csv", source=None, **keys):
    return Deposit.model_validate({"source": {"path": str(path), **(source or {})}, "products": {"cu": CU}, **keys})


def write(folder, content, name="rock.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


@dataclass
class Result:
    reading: Reading
    warnings: dict
    rock: Inventory

    @property
    def tonnes(self):
        return self.rock.tonnes.sum()

    @property
    def metal(self):
        return self.rock.tonnes @ self.rock.grades

    def above(self, cutoff):
        """Tonnes and mean grade of the bins that lie wholly at or above a cut-off."""
        ore = (self.rock.grade_from >= cutoff) & self.rock.estimated
        return self.rock.tonnes[ore].sum(), np.average(self.rock.grades[ore, 0], weights=self.rock.tonnes[ore])

    @property
    def bins(self):
        rock = self.rock
        return np.column_stack([rock.increment, rock.grade_from, rock.grade_to, rock.tonnes, rock.grades]).tolist()


def read(path, source=None, weights=None, cache=None, as_of=None, **keys):
    """Loads, checks and aggregates. A failed check is raised, as it stops a deposit."""
    settings = deposit(path.name, source, **keys)
    with load_source(settings, path.parent, COMPUTE, cache, as_of) as loaded:
        failed = [finding for finding in validate_directly(input_rules(loaded, settings)) if not finding.passed]
        if errors := [finding.detail for finding in failed if finding.stops]:
            raise InputError("\n".join(errors))
        rock = aggregate(loaded, sequence_of(loaded, settings), np.array(weights or [1.0] * len(settings.products)))
        return Result(loaded.reading, {finding.check: finding for finding in failed}, rock)


def read_side(path, key, given=None, as_of=None, **keys):
    settings = deposit(**{key: path.name}, file_formats={key: given} if given else {}, **keys)
    return getattr(load_side_files(settings, path.parent, as_of), key)
