"""Comparing two snapshots for whatever would break a client of the older one."""

import operator
from functools import reduce

from tests.compatibility.python_names import python_breaks

# pydantic writes a bound that follows a validator under its own name.
_UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties", "le", "lt")
_LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties", "ge", "gt")
# Whether one of these is looser than another cannot be told, so it may only stay or go.
_OPAQUE = ("pattern", "format", "multipleOf", "uniqueItems", "propertyNames")


def breaks(released, today):
    found = {f"{fact}: no longer holds" for fact in released["facts"] if fact not in today["facts"]}
    for direction, comparison in (("sent", Sent(released, today)), ("read", Read(released, today))):
        for name, schema in released[direction].items():
            if name in today[direction]:
                found.update(comparison.compare(schema, today[direction][name], name))
            else:
                found.add(f"{name}: is gone")
    return found | set(python_breaks(released["python"], today["python"]))


def _options(schema, snapshot):
    """A schema as alternatives of one type each. A model's has its name under "model"."""
    if isinstance(schema, bool):
        return [{}] if schema else []
    if "$ref" in schema:
        target = reduce(operator.getitem, schema["$ref"].split("/")[1:], snapshot)
        return _options(target | {"model": target.get("title")}, snapshot)
    if alternatives := schema.get("anyOf") or schema.get("oneOf"):
        shared = {key: schema[key] for key in (*_UPPER, *_LOWER, *_OPAQUE) if key in schema}
        return [shared | option for each in alternatives for option in _options(each, snapshot)]
    if isinstance(schema.get("type"), list):
        return [schema | {"type": each} for each in schema["type"]]
    return [schema]


def _type(option):
    return option.get("type", "anything")


def _holds(wide, narrow):
    """Whether every value of one option's type is also of the other's."""
    return _type(wide) in ("anything", _type(narrow)) or (_type(wide), _type(narrow)) == ("number", "integer")


def _values(option):
    return [option["const"]] if "const" in option else option.get("enum")


def _entries(option):
    """The schema of an object's values, where it is a mapping."""
    return next(iter(option.get("patternProperties", {}).values()), option.get("additionalProperties", True))


class _Comparison:
    """It walks two schemas together. A break is named by its model and field, wherever that model is used."""

    def __init__(self, released, today):
        self._released = released
        self._today = today
        self._models = {}

    def compare(self, old, new, where):
        return list(self.unions(_options(old, self._released), _options(new, self._today), where))

    def closest(self, pairs, where):
        """The breaks of the best match among pairs of an old and a new option."""
        namesakes = [(old, new) for old, new in pairs if old.get("model") == new.get("model")]
        return min((self._pair(old, new, where) for old, new in namesakes or pairs), key=len)

    def _pair(self, old, new, where):
        if not (old.get("model") and "properties" in old):
            return [*self.values(old, new, where), *self._parts(old, new, where)]
        key = repr((old, new))
        if key not in self._models:
            self._models[key] = []  # a model may contain itself
            self._models[key] = [*self.values(old, new, old["model"]), *self._parts(old, new, old["model"])]
        return self._models[key]

    def _parts(self, old, new, where):
        if _type(old) != _type(new):
            return
        for name, schema in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.compare(schema, new["properties"][name], f"{where}.{name}")
            else:
                yield f"{where}.{name}: is gone"
        if _type(old) == "object" and "properties" not in old:
            yield from self.compare(_entries(old), _entries(new), f"{where}[]")
        if _type(old) == "array":
            yield from self.compare(old.get("items", True), new.get("items", True), f"{where}[]")
            pairs = zip(old.get("prefixItems", ()), new.get("prefixItems", ()), strict=False)
            for index, (was, now) in enumerate(pairs):
                yield from self.compare(was, now, f"{where}[{index}]")


class Sent(_Comparison):
    """What clients send may only get looser, and must go on meaning the same."""

    def unions(self, olds, news, where):
        for old in olds:
            if pairs := [(old, new) for new in news if _holds(new, old)]:
                yield from self.closest(pairs, where)
            else:
                yield f"{where}: no longer takes {_type(old)}"

    def values(self, old, new, where):
        for keys, is_tighter in ((_UPPER, operator.lt), (_LOWER, operator.gt)):
            for key in keys:
                if key in new and (key not in old or is_tighter(float(new[key]), float(old[key]))):
                    yield f"{where}: has a tighter {key}"
        yield from (
            f"{where}: has another {key}" for key in _OPAQUE if key in new and new[key] != old.get(key)
        )
        if _values(new) is not None:
            lost = [value for value in _values(old) or ["every value"] if value not in _values(new)]
            yield from (f"{where}: no longer takes {value}" for value in lost)
        if new.get("additionalProperties") is False and old.get("additionalProperties") is not False:
            yield f"{where}: refuses unknown fields"
        yield from self._fields(old, new, where)

    def _fields(self, old, new, where):
        for name in new.get("required", ()):
            if name not in old.get("required", ()):
                yield f"{where}.{name}: is now required"
        for name, was in old.get("properties", {}).items():
            now = new.get("properties", {}).get(name, {})
            if "default" in was and now.get("default", was["default"]) != was["default"]:
                yield f"{where}.{name}: has another default"


class Read(_Comparison):
    """What clients read may gain fields, values and kinds of record, but not lose, retype or omit a field."""

    def unions(self, olds, news, where):
        kinds = [old["model"] for old in olds if old.get("model") and "properties" in old]
        for new in news:
            if len(kinds) > 1 and "properties" in new and new.get("model") not in kinds:
                continue
            if pairs := [(old, new) for old in olds if _holds(old, new)]:
                yield from self.closest(pairs, where)
            else:
                yield f"{where}: may now be {_type(new)}"

    def values(self, old, new, where):
        if "format" in old and new.get("format") != old["format"]:
            yield f"{where}: is no longer a {old['format']}"
        if len(new.get("prefixItems", ())) < len(old.get("prefixItems", ())):
            yield f"{where}: has fewer items"
        for name in old.get("required", ()):
            if name in new.get("properties", {}) and name not in new.get("required", ()):
                yield f"{where}.{name}: may now be left out"
