"""MineLib's instances through `orecut solve`, against the best known values and the published LP bounds."""

import json
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.harness import ORECUT, SHARED, Result

# Best known value and LP bound. For kd.pcpsp the best known plan is that of kd.cpit.
PUBLISHED = {
    "newman1.cpit": (24_176_865, 24_486_184),
    "newman1.pcpsp": (24_176_865, 24_486_549),
    "kd.cpit": (409_106_516, 409_498_555),
    "kd.pcpsp": (409_106_516, 410_891_003),
    "marvin.cpit": (858_409_310, 863_916_131),
}


def _solve(instance: Path, seconds: float) -> tuple[dict, float]:
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "instance.toml")
        config.write_text(
            f'[deposits.instance]\nsource = {{ kind = "minelib", path = {json.dumps(str(instance))} }}\n'
            f'optimiser = {{ method = "blocks", time_limit_seconds = {seconds} }}\n'
        )
        began = time.perf_counter()
        output = subprocess.run([*ORECUT, "solve", config, "--json"], capture_output=True, check=True).stdout
        return json.loads(output)["block_plans"][0], time.perf_counter() - began


def run(scale: float) -> list[Result]:
    """Below full scale, newman1 alone. Nothing, unless ORECUT_PUBLIC_DATA has the MineLib files."""
    results = []
    for name, (best, bound) in PUBLISHED.items():
        instance = SHARED / "data" / "minelib" / name
        if not instance.is_file() or (scale < 1 and not name.startswith("newman1")):
            continue
        plan, seconds = _solve(instance, 300)
        note = f"{seconds:.0f} s, gap {plan['gap']:.2%}, stopped by {plan['stopped_by']}"
        results += [
            Result(f"{name}: NPV", plan["objective_value"] / 1e6, "best known", best / 1e6, "M", note=note),
            Result(f"{name}: bound", plan["bound"] / 1e6, "published LP bound", bound / 1e6, "M"),
        ]
    return results
