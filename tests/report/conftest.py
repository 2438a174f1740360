import json
import math
from contextlib import contextmanager

import pytest

from support.report_runs import BINS, portfolio_file, program, publish

MIXED = """
[deposits.pit]
start = 2027-01-01
actuals = "actuals.csv"
products.gold.refining_capacity = 40
products.gold.price = PRICE
sensitivity = { "products.gold.price" = [22, 30], "plant.capacity" = [45, 60] }
price_risk = { volatility = { gold = 0.3 }, paths = 200, foresight_paths = 5 }

[deposits.heap]
start = 2027-01-01
mine.capacity = 200
stockpile = { rehandling_cost = 0.1 }
economics.fixed_cost = 100
optimiser = { method = "given", cutoffs = [0.7] }

[deposits.vein]
currency = "AUD"
mass_unit = "short_ton"
period = "month"
start = 2027-02-01
mine.capacity = 12
plant.capacity = 8
left_in_situ.share = 1
development = { tonnes = 25, capacity = 10, cost = 3 }
economics = { discount_rate = 0.01, fixed_cost = 20, discounting = "period_middle", closure_cost = 30 }
optimiser = { method = "given", cutoffs = [0.5] }

[deposits.poor]
products.gold.price = 12
optimiser.method = "break_even"

[deposits.spent]
start = 2026-01-01
actuals = "spent.csv"

[deposits.broken]
source.path = "broken.csv"

[scenarios.low]
price_factor = 0.9
"""

PITS = """
[defaults]
source.path = "blocks.csv"
products.cu = { grade_unit = "%", sale_unit = "t", price = 6000, recovery = 0.9 }
mine = { capacity = 150_000, cost = 2 }
economics.discount_rate = 0.1

[deposits.shells]
products.au = { grade_unit = "g/t", sale_unit = "g", price = 60, recovery = 0.5 }
plant = { capacity = 60_000, cost = 12 }
sequence.by = "pit_shells"
optimiser.method = "lane"

[deposits.scheduled]
optimiser.method = "blocks"
blocks.gap = 0.2
realisations.columns.cu = "sim_*"
destinations.dump = { recovery = 0 }
destinations.heap = { grade_from = 0.15, recovery = 0.5, cost = 4 }
destinations.mill = { grade_from = 0.4, cost = 12, capacity = 60_000, min_grades.cu = 0.3 }
"""

FINANCED = """
analysis.capacity_values = false

[deposits.by_hand]
economics = { discounting = "period_end", initial_capital = 600 }
tax = { rate = 0.3, depreciation_periods = 4 }
optimiser = { method = "given", cutoffs = [0.5] }

[deposits.losses]
period = "quarter"
products.gold = { payable = 0.95, concentrate_grade = 20, treatment_cost = 3, freight_cost = 1, royalty = 0.02 }
tax = { rate = 0.25, depreciation_periods = 2, opening_losses = 90 }
optimiser = { method = "given", cutoffs = [0.53] }

[deposits.losses.economics]
discount_rate = false
annual_discount_rate = 0.08
fixed_cost = 200
initial_capital = 1500
working_capital = 70
capital = [0, 0, 400]
sustaining_capital = 6
sustaining_capital_per_tonne = 0.1

[deposits.never]
economics.initial_capital = 9000
"""

COMPLEX = """
[deposits.complex]
source.columns.material = "rock"
areas.main.source.path = "main.csv"
areas."<i>north".source.path = "north.csv"
sequence.max_benches = 2
products.au = { grade_unit = "g/t", sale_unit = "g", price = 60, recovery = 0.9 }
mine = { capacity = 120_000, cost = 2 }
destinations.mill = { capacity = 30_000, cost = 14, materials.fresh.throughput = 0.8 }
destinations.heap = { capacity = 20_000, cost = 4, recovery = 0.6, materials.fresh = false }
stockpile.rehandling_cost = 0.5
economics = { discount_rate = 0.1, fixed_cost = 100_000, initial_capital = 3e6, discounting = "period_end" }
analysis.capacity_values = false
"""

HOSTILE = ["<img src=x onerror=alert(1)>", "</script><script>alert(2)</script>", "[bold]", "=1+1", "<b>x</b> %{y} &lt;"]


@pytest.fixture(scope="session")
def mixed(tmp_path_factory):
    """The second of two runs, with two currencies and a deposit in every state."""
    folder = tmp_path_factory.mktemp("mixed")
    (folder / "actuals.csv").write_text("date,depleted_tonnes\n2027-01-31,9\n2027-02-28,8\n2027-03-31,10\n")
    (folder / "spent.csv").write_text("date,depleted_tonnes\n2026-06-30,1000\n")
    (folder / "broken.csv").write_text(BINS)
    publish(portfolio_file(folder, MIXED.replace("PRICE", "25")), folder / "out", "2027-01-01")
    (folder / "broken.csv").write_text(BINS.replace(",100\n", ",-100\n", 1))
    return publish(portfolio_file(folder, MIXED.replace("PRICE", "26")), folder / "out", "2027-04-01")


@pytest.fixture(scope="session")
def pits(tmp_path_factory):
    """Pit shells and a block schedule, on a small model with a rich core."""
    folder = tmp_path_factory.mktemp("pits")
    lines = ["x,y,z,dx,dy,dz,tonnes,cu,au," + ",".join(f"sim_{number}" for number in range(10))]
    for i, j, k in ((i, j, k) for i in range(11) for j in range(8) for k in range(4)):
        cu = 1.4 * math.exp(-((i - 6) ** 2 + (j - 3) ** 2 + (k - 1) ** 2) / 7)
        simulated = [cu * (1 + 0.15 * ((i + 2 * j + number) % 5 - 2)) for number in range(10)]
        grades = ",".join(f"{grade:.4f}" for grade in (cu, cu / 3, *simulated))
        lines.append(f"{1005 + 10 * i},{7005 + 10 * j},{305 + 10 * k},10,10,10,2700,{grades}")
    (folder / "blocks.csv").write_text("\n".join(lines))
    (folder / "pits.toml").write_text(PITS)
    return publish(folder / "pits.toml", folder / "out")


@pytest.fixture(scope="session")
def financed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("financed")
    return publish(portfolio_file(folder, FINANCED), folder / "out")


@pytest.fixture(scope="session")
def strategic(tmp_path_factory):
    """Two areas of four 10 m benches, with oxide over fresh rock. The main one has two phases."""
    folder = tmp_path_factory.mktemp("strategic")
    for name, length, east in (("main", 12, 0), ("north", 5, 900)):
        lines = ["x,y,z,dx,dy,dz,tonnes,phase,rock,au"]
        for i, j, k in ((i, j, k) for i in range(length) for j in range(3) for k in range(4)):
            au = 0.02 if i >= 6 and k == 3 else 0.1 + 0.25 * ((3 * i + 5 * j + k) % 8)
            place = f"{east + 5 + 10 * i},{5 + 10 * j},{305 + 10 * k},10,10,10,2700"
            lines.append(f"{place},{1 + i // 6},{'oxide' if k > 1 else 'fresh'},{au}")
        (folder / f"{name}.csv").write_text("\n".join(lines))
    (folder / "complex.toml").write_text(COMPLEX)
    return publish(folder / "complex.toml", folder / "out")


@pytest.fixture(scope="session")
def hostile_names():
    return HOSTILE


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    """Markup and formulas as the names of deposits, scenarios, a product and a currency."""
    names = [json.dumps(name) for name in HOSTILE]
    text = "".join(f"[deposits.{name}]\ncurrency = {names[0]}\n" for name in names[:-1])
    text += f"""
[deposits.{names[-1]}]
currency = {names[3]}
products.gold = false
products.{names[1]} = {{ grade_unit = "g/t", sale_unit = "g", price = 25, recovery = 1.0 }}
sensitivity = {{ {json.dumps(f"products.{HOSTILE[1]}.price")} = [24, 26] }}
[scenarios.{names[-1]}]
price_factor = 1.1
"""
    folder = tmp_path_factory.mktemp("hostile")
    return publish(portfolio_file(folder, text), folder / "out")


@pytest.fixture(scope="session")
def open_report():
    """Opens a file in Chromium with no network, and fails on any error, dialog or request."""
    from playwright.sync_api import sync_playwright

    executable = program("chromium", "chromium-browser", "google-chrome")

    @contextmanager
    def opened(path, width=1280, drawn=True, first=""):
        page, errors = browser.new_page(viewport={"width": width, "height": 900}, offline=True), []
        page.on("console", lambda message: message.type in ("error", "warning") and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("dialog", lambda dialog: (errors.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda sent: sent.url.startswith(("file:", "data:", "blob:")) or errors.append(sent.url))
        page.add_init_script(first or ";")
        page.goto(path.as_uri())
        if drawn:
            page.locator(".plot:not(.js-plotly-plot)").last.wait_for(state="detached", timeout=120_000)
        yield page
        page.close()
        assert errors == []

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=["--disable-background-networking"])
        yield opened
        browser.close()
