"""The names of traded metals. Ores and compounds, such as iron ore or U3O8, are not their metals."""

_METALS = (
    "au gold oro ouro", "ag silver plata prata silber", "pt platinum", "pd palladium", "rh rhodium", "ir iridium",
    "ru ruthenium", "cu copper cobre cuivre kupfer", "zn zinc zinco zink", "pb lead plomo chumbo plomb blei",
    "ni nickel níquel niquel", "sn tin estaño estanho", "al aluminium aluminum", "co cobalt cobalto",
    "mo molybdenum moly molibdeno", "fe iron hierro ferro", "mn manganese", "cr chromium", "w tungsten", "v vanadium",
    "ti titanium", "u uranium", "li lithium", "mg magnesium", "sb antimony", "bi bismuth", "cd cadmium",
    "nb niobium", "ta tantalum", "re rhenium", "ga gallium", "ge germanium", "sc scandium", "nd neodymium",
    "as arsenic", "hg mercury", "s sulphur sulfur", "p phosphorus", "diamonds diamond",
)  # fmt: skip
METALS = {name: tuple(names.split()) for names in _METALS for name in names.split()}


def names_of(product: str) -> tuple[str, ...]:
    """The product's own name in lower case, and then any others of the same metal."""
    own = product.casefold()
    return own, *(name for name in METALS.get(own, ()) if name != own)
