import pytest

from orecut.config.loading import load_portfolio
from orecut.errors import ConfigError
from support.portfolios import TEXTBOOK, textbook


def refusal(folder, keys):
    with pytest.raises(ConfigError) as caught:
        load_portfolio(textbook(folder, keys))
    return str(caught.value)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("products.gold.recovery = 92", ["deposits.pit.products.gold.recovery", "did you mean 0.92?"]),
        ("economics.discount_rate = 10", ["discount_rate", "did you mean 0.1?"]),
        ("economics.discount_rate = -0.1", ["discount_rate", "greater than or equal to 0"]),
        ("plant.capacty = 5", ["plant.capacty", "Did you mean 'capacity'?"]),
        ("products.gold.recovry = 1", ["Did you mean 'recovery'?"]),
        ("dillution.rate = 0.1", ["Did you mean 'dilution'?"]),
        ("source.columns.tones = 'T'", ["source.columns.tones", "Did you mean 'tonnes'?"]),
        ("optimiser.method = 'lanes'", ["Did you mean 'lane'?"]),
        ("mine.cost = '1.5'", ["mine.cost: must be a number"]),
        ("mine.cost = true", ["mine.cost: must be a number"]),
        ("mine.cost = nan", ["mine.cost: must be"]),
        ("mine.cost = [1, -2]", ["mine.cost (value 2)"]),
        ("mine.cost = []", ["mine.cost: cannot be empty"]),
        ("plant.capacity = 0", ["plant.capacity: must be above 0"]),
        ("start = '01/02/2027'", ["start", "2027-01-01"]),
        ("actuals = 'a.csv'", ["start: is required"]),
        ("price_deck_average = 36", ["price_deck_average: applies only to a price deck"]),
        ("products.gold.price_column = 'PM'", ["products.gold.price_column: applies only to a price deck"]),
        ("price_deck = 'p.csv'\nprice_deck_average = 1201", ["price_deck_average", "1200"]),
        ("primary_product = 'gld'", ["Did you mean 'gold'?"]),
        ("dilution.grades.silver = 1", ["dilution.grades.silver", "not one of the products"]),
        ("left_in_situ = { share = 1, decay = 1 }", ["not both"]),
        ("optimiser.cutoffs = [0.5]", ['is for method "given"']),
        ("optimiser.method = 'given'", ["optimiser.cutoffs: is required"]),
        ("optimiser = { method = 'lane', objective = 'cash_flow' }", ['is for method "fixed"']),
        ("optimiser = { method = 'grid', grid = { start = 0, stop = 1, step = 1e-9 } }", ["limit of 100,001"]),
        (
            "mine.capacity = false\nplant.capacity = false\nproducts.gold.refining_capacity = false",
            ["needs a capacity"],
        ),
        ("mine = false", ["mine: is required"]),
        ("sensitivity = { 'plant.cots' = [1] }", ["sensitivity", "Did you mean 'cost'?"]),
        ("sensitivity = { 'products.gld.price' = [1] }", ["Did you mean 'gold'?"]),
        ("sensitivity = { 'products.gold.recovery' = [0.9, 95] }", ["did you mean 0.95?"]),
        ("sensitivity = { period = [1] }", ["sensitivity.period"]),
        (f"sensitivity = {{ 'mine.cost' = {list(range(1001))} }}", ["limit is 1,000"]),
        ("[scenarios.low]\nset = { 'plant.cots' = 1 }", ["scenarios.low.set.plant.cots", "Did you mean 'cost'?"]),
        ("[scenarios.low]\nset = { 'products.gld.price' = 1 }", ["no deposit sells 'gld'"]),
        ("[scenarios.low]\nprice_factr = 1", ["Did you mean 'price_factor'?"]),
        ("[scenarios.base]\nprice_factor = 2", ["scenarios.base", "another name"]),
        ("mine = {", ["not valid TOML"]),
    ],
)
def test_a_fault_is_named_once_with_its_key_and_remedy(tmp_path, keys, words):
    message = refusal(tmp_path, keys)
    assert "portfolio.toml" in message
    assert "\n" not in message
    for word in words:
        assert word in message


def test_all_faults_come_at_once(tmp_path):
    keys = """
        products.gold.recovery = 92
        plant.capacty = 5
        optimiser.method = "given"
        [deposits.other]
        actuals = "actuals.csv"
        [scenarios.low]
        price_factor = -1
        [scenarios.high]
        set = { "mine.cots" = 1 }
    """
    message = refusal(tmp_path, keys)
    for word in ["0.92", "capacty", "pit.optimiser.cutoffs", "other.start", "low.price_factor", "mine.cots"]:
        assert word in message


def test_a_fault_in_the_defaults_is_reported_there_once(tmp_path):
    path = textbook(tmp_path)
    path.write_text(TEXTBOOK.replace("recovery = 1.0", "recovery = 92") + "[deposits.other]\n")
    with pytest.raises(ConfigError, match=r"toml: defaults\.products\.gold\.recovery: .*'pit', 'other'\)$"):
        load_portfolio(path)


def test_a_deposit_wins_over_the_defaults_key_by_key(tmp_path):
    keys = """
        plant.cost = [3, 4]
        rehabilitation = false
        optimiser.close_early = false
        [deposits.other]
        [defaults.rehabilitation]
        cost = 0.5
    """
    pit, other = load_portfolio(textbook(tmp_path, keys)).deposits.values()
    assert (pit.plant.capacity, pit.plant.cost, pit.rehabilitation) == ((50,), (3, 4), None)
    assert (other.plant.cost, other.rehabilitation.cost) == ((2,), (0.5,))
    assert (pit.optimiser.close_early, other.optimiser.close_early) == (False, True)


def test_a_scenario_passes_by_deposits_without_its_product(tmp_path):
    keys = """
        products."a.g" = { grade_unit = "g/t", sale_unit = "g", price = 1, recovery = 1 }
        dilution.rate = 0.1
        [deposits.other]
        [scenarios.changed]
        set = { "products.a.g.price" = 2, dilution = false, mine.cost = 7 }
    """
    variants = load_portfolio(textbook(tmp_path, keys)).variants
    pit, other = variants["pit"]["changed"].deposit, variants["other"]["changed"].deposit
    assert (pit.products["a.g"].price, pit.dilution, pit.mine.cost) == ((2,), None, (7,))
    assert (list(other.products), other.mine.cost) == (["gold"], (7,))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_configuration_saved_on_windows(tmp_path, encoding):
    text = 'name = "Côte"' + TEXTBOOK.replace('"bins.csv"', r'"new\tables\bins.csv"')
    path = tmp_path / "windows.toml"
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    portfolio = load_portfolio(path)
    assert (portfolio.name, portfolio.deposits["pit"].source.path) == ("Côte", "new/tables/bins.csv")


def test_settings_are_frozen(tmp_path):
    deposit = load_portfolio(textbook(tmp_path)).deposits["pit"]
    with pytest.raises(ValueError, match="frozen"):
        deposit.mine.cost = (9,)
