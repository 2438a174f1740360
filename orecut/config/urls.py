"""URLs in a configuration: recognising them, and keeping their secrets out of what is stored or shown."""

import re
from urllib.parse import unquote

_SCHEME = r"[A-Za-z][A-Za-z0-9+.-]+://"  # two letters or more, so that C://plans is a path
_SECRET_KEY = re.compile(r"pass(word|wd|phrase)?$|pwd|secret|token|credential|(^|[-_])sig$|signature|key(_?id)?$", re.I)
_SECRET_PROPERTY = re.compile(r";(?:password|pwd)=([^;]*)", re.IGNORECASE)  # as JDBC writes it


def is_url(text: str) -> bool:
    return re.match(rf"(\w+::|jdbc:)*{_SCHEME}", text) is not None


def _user_password(url: str) -> tuple[int, int] | None:
    """Where the password is in `user:password@`. People paste passwords with `@`, `/`, `?` or `#` not encoded."""
    if not (user := re.search(rf"{_SCHEME}[^:/?\[]*:", url)):
        return None
    # A port, then a path or query that happens to hold an @, such as ?user=me@company.
    if re.match(r"\d+(,[^/@]*)?(/[^?@]*)?\?\w+=", url[user.end() :]):
        return None
    query = re.search(r"@[^@]*?(\?)\w+=", url[user.end() :])
    end = url.rfind("@", user.end(), user.end() + query.start(1) if query else len(url))
    return (user.end(), end) if end >= 0 else None


def _split(url: str) -> tuple[str, list[str]]:
    """The URL without its secrets, and the secrets."""
    found = []
    if span := _user_password(url):
        found.append(url[span[0] : span[1]])
        url = url[: span[0] - 1] + url[span[1] :]
    found += _SECRET_PROPERTY.findall(url)
    address, _, query = _SECRET_PROPERTY.sub("", url).partition("?")
    kept = []
    for parameter in query.split("&") if query else []:
        key, _, value = parameter.partition("=")
        if _SECRET_KEY.search(unquote(key)):
            found.append(value)
        else:
            kept.append(parameter)
    return address + ("?" + "&".join(kept) if kept else ""), found


def without_password(text: str) -> str:
    """One URL without its password, or any query parameter that is a secret. A local path is returned unchanged."""
    return _split(text)[0] if is_url(text) else text


def hide_secrets(message: str, url: str) -> str:
    """A library's message with the secrets of `url` removed, wherever and however it quotes them."""
    if not is_url(url):
        return message
    safe, secrets = _split(url)
    forms = {form for secret in secrets for form in (secret, unquote(secret))}
    # A parser may cut a password at a character that was not encoded, and quote one piece as the host or port.
    pieces = {piece for secret in secrets for piece in re.split(r"[@/?#:&]", secret) if len(piece) > 2}
    parts = message.split(url)
    for secret in sorted(filter(None, forms | pieces), key=len, reverse=True):
        parts = [part.replace(secret, "***") for part in parts]
    return safe.join(parts)
