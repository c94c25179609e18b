"""Makes aliases such as `host_kqmwzd`, and replaces the names that it has seen in other text."""

import hmac
import logging
import os
import re
import secrets
from pathlib import Path
from string import ascii_lowercase, digits

from sparklog.store.cache import cached_file

# A user, host or bucket with one of these names gets an alias where it is a user, host or bucket.
# Elsewhere the word is left alone: Spark's settings, plans and errors use it too.
COMMON_WORDS = re.compile(
    r"(?:spark|sparklog|pyspark|hadoop|hive|yarn|hdfs|mapred|mapreduce|livy|zeppelin|databricks|emr"
    r"|dataproc|glue|kubernetes|kafka|delta|iceberg|hudi|rapids|photon|apache|java|scala|python"
    r"|root|admin|user|nobody|unknown|default|none|null|true|false|local|master|worker|driver"
    r"|executor|cluster|client|server|host|node|container|bucket|path|email|file|folder|dir|tmp"
    r"|temp|home|shared|system|main|app|application|job|stage|task|query|sql|table|database|data"
    r"|log|event|input|output|source|sink|stream|streaming|batch|checkpoint|warehouse|cache|shuffle"
    r"|memory|disk|core|time|size|row|byte|partition|metric|name|value|key|type|version|error|test"
    r"|scan|filter|project|exchange|sort|join|window|union|range|expand|generate|sample|location"
    r"|format|parquet|orc|csv|json|avro|text|count|sum|min|max|avg|map|list|array|struct|string"
    r"|int|integer|long|double|date|read|write|load|save|show|collect|run|trial|phase|step|label"
    r"|span|order|total|kind|column|begin|end|start|adaptive|enabled|com|org|net|the|and|not|for"
    r"|redacted)s?",
    re.IGNORECASE,
)
_WORD = re.compile(r"[^\W_]+")
_SHORTEST_NAME = 3
_ALIAS_LENGTH = 6

_log = logging.getLogger("sparklog")


class Aliases:
    """The same name always gets the same alias, as long as the key stays the same.

    The key is secret, so that a reader of the page cannot test a guess of a name.
    """

    def __init__(self, key: bytes) -> None:
        self._key = key
        self._codes: dict[tuple[str, str], str] = {}
        self._taken: set[tuple[str, str]] = set()
        self._seen: dict[tuple[str, ...], str] = {}  # a name's words, and its alias
        self._longest: dict[str, int] = {}  # the most words of a name that starts with this word
        self.is_learning = True

    def user(self, name: str) -> str:
        return self._named("user", name)

    def bucket(self, name: str) -> str:
        return self._named("bucket", name)

    def host(self, name: str, is_cluster_node: bool = False) -> str:
        alias = self._named("host", name)
        # Logs also call `node7.example.com` just `node7`. But `api` or `www` would be any word.
        short = name.partition(".")[0]
        if is_cluster_node or (len(short) > _SHORTEST_NAME and not short.isalpha()):
            self._remember(short, alias)
        return alias

    def email(self, address: str) -> str:
        person, _, domain = address.rpartition("@")
        self.user(person)
        self.host(domain)
        return f"email_{self.code('email', address.lower())}"

    def code(self, kind: str, text: str, alphabet: str = ascii_lowercase) -> str:
        """Letters by default, since the analysis takes names that differ in digits as alike."""
        if (kind, text) not in self._codes:
            digest = hmac.digest(self._key, f"{kind} {text}".encode(errors="replace"), "sha256")
            whole = "".join(alphabet[byte % len(alphabet)] for byte in digest)
            candidates = (whole[:length] for length in range(_ALIAS_LENGTH, len(whole) + 1))
            code = next(it for it in candidates if (kind, it) not in self._taken)
            self._taken.add((kind, code))
            self._codes[kind, text] = code
        return self._codes[kind, text]

    def number(self, text: str) -> str:
        return self.code("number", text, digits)

    def replace_seen(self, text: str) -> str:
        """After `jane.doe` was seen, this also replaces `Jane Doe` and `jane_doe`."""
        if self.is_learning or self._longest.keys().isdisjoint(_WORD.findall(text.lower())):
            return text
        words = list(_WORD.finditer(text))
        parts, done = [], 0
        for at, first in enumerate(words):
            most = self._longest.get(first[0].lower(), 0) if first.start() >= done else 0
            for count in range(min(most, len(words) - at), 0, -1):
                name = words[at : at + count]
                if alias := self._seen.get(tuple(word[0].lower() for word in name)):
                    parts += [text[done : first.start()], alias]
                    done = name[-1].end()
                    break
        return "".join([*parts, text[done:]])

    def _named(self, kind: str, name: str) -> str:
        alias = f"{kind}_{self.code(kind, name.lower())}"
        self._remember(name, alias)
        return alias

    def _remember(self, name: str, alias: str) -> None:
        words = tuple(_WORD.findall(name.lower()))
        is_telling = len(words) > 1 or not (
            name.isdigit() or COMMON_WORDS.fullmatch("".join(words))
        )
        is_whole = len(name) >= _SHORTEST_NAME and not name.endswith("...")  # Spark cuts long text
        if self.is_learning and words and is_telling and is_whole:
            # The least, so that the choice among two does not depend on the order of the rows.
            self._seen[words] = min(alias, self._seen.get(words, alias))
            self._longest[words[0]] = max(len(words), self._longest.get(words[0], 0))


def secret_key() -> bytes:
    """$SPARKLOG_ALIAS_KEY, or else a random key that is kept for this user."""
    if shared := os.environ.get("SPARKLOG_ALIAS_KEY"):
        return os.fsencode(shared)
    try:
        if key := cached_file("alias", "key", _write_key).read_bytes():
            return key
    except OSError:
        pass
    _log.warning(
        "The alias key cannot be saved, so aliases will differ next time. Set SPARKLOG_ALIAS_KEY."
    )
    return secrets.token_bytes()


def _write_key(file: Path) -> None:
    file.touch(mode=0o600)
    file.write_text(secrets.token_hex())
