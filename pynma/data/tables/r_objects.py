"""The data frames in an R file. Its objects are only looked at, so none of its code is run."""

import bz2
import gzip
import io
import lzma
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from pynma.data.tables.limits import MAX_BYTES, MAX_CELLS, check_bytes, check_shape
from pynma.data.tables.stored import Variable, as_places
from pynma.errors import InputError

COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\x00": lzma}
SERIALISED = re.compile(
    rb"RD[XAB][23]\r?\n|X\n\x00\x00\x00[\x02\x03]|B\n[\x02\x03]\x00|A\r?\n[23]\r?\n\d{6}"
)
_LATIN1 = 4  # a flag of R's strings
_SECONDS = {"Date": 86_400, "POSIXct": 1}


def read_frames(content: bytes, source: str, encoding: str | None) -> dict[str, list[Variable]]:
    """By name. The frames in a list are called ``list$frame``."""
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    for signature, module in COMPRESSED.items():
        if content.startswith(signature):
            content = module.open(io.BytesIO(content)).read(MAX_BYTES + 1)
            check_bytes(source, len(content), "unpacks to over")
            break
    if not SERIALISED.match(content):
        raise InputError(f"{source} is compressed, and is not an R file. Unpack it first.")

    def sequence(name: bytes) -> Any:
        def expand(state: Any) -> Any:
            if state.value[0] > MAX_CELLS:  # R stores 1:1e9 in a few bytes
                check_shape(source, int(state.value[0]), 1)
            return DEFAULT_ALTREP_MAP[name](state)

        return expand

    compact = {name: sequence(name) for name in (b"compact_intseq", b"compact_realseq")}
    try:
        data = parse_data(content, altrep_constructor_dict={**DEFAULT_ALTREP_MAP, **compact})
    except (ValueError, NotImplementedError) as error:
        if isinstance(error, InputError) or not re.search("RObjectType|implemented", str(error)):
            raise
        raise InputError(
            f"{source} holds objects that only R can open, such as a fitted model. In R, save the "
            f'data frame alone, with saveRDS(frame, "data.rds").'
        ) from error
    reader = _Objects(source, encoding or data.extra.encoding or "utf-8")
    named = reader.pairs(data.object) if content.startswith(b"RD") else {"": data.object}
    frames = {
        name: reader.variables(frame)
        for outer, each in named.items()
        for name, frame in reader.frames(outer, each)
    }
    if not frames:
        raise InputError(f"{source} holds no data frame. In R, save one with saveRDS(frame, file).")
    return frames


class _Objects:
    def __init__(self, source: str, encoding: str) -> None:
        self._source, self._encoding = source, encoding

    def pairs(self, pair: Any) -> dict[str, Any]:
        found = {}
        while pair is not None and pair.info.type.name == "LIST":
            symbol = pair.tag.referenced_object or pair.tag
            found[self._text(symbol.value)], pair = pair.value
        return found

    def frames(self, name: str, item: Any, depth: int = 0) -> Iterator[tuple[str, Any]]:
        if "data.frame" in self._attribute(item, "class"):
            yield name, item
        elif item.info.type.name == "VEC" and not depth:
            for inner, each in zip(self._attribute(item, "names"), item.value, strict=False):
                yield from self.frames(f"{name}${inner}".lstrip("$"), each, 1)

    def variables(self, frame: Any) -> list[Variable]:
        found: list[Variable] = []
        endpoints = sum("Surv" in self._attribute(column, "class") for column in frame.value)
        for name, column in zip(self._attribute(frame, "names"), frame.value, strict=True):
            if "Surv" in self._attribute(column, "class"):
                found += self._survival(column, f" ({name})" * (endpoints > 1))
            elif column.info.type.name in ("STR", "REAL", "INT", "LGL"):
                found += (
                    [] if "dim" in self.pairs(column.attributes) else [self._plain(name, column)]
                )
        check_shape(self._source, max((len(each.values) for each in found), default=0), len(found))
        return found

    def _text(self, string: Any) -> str:
        if string.value is None:
            return ""
        try:
            return string.value.decode("cp1252" if string.info.gp & _LATIN1 else "utf-8")
        except UnicodeError:
            return string.value.decode(self._encoding, "backslashreplace")

    def _attribute(self, item: Any, name: str) -> list[str]:
        found = self.pairs(item.attributes).get(name)
        return list(map(self._text, found.value)) if found and found.info.type.name == "STR" else []

    def _plain(self, name: str, column: Any) -> Variable:
        classes, texts = self._attribute(column, "class"), None
        if column.info.type.name == "STR":
            values, texts = as_places(list(map(self._text, column.value)))
        else:
            values = _floats(column)
        if "factor" in classes:
            values, texts = (
                np.nan_to_num(values).astype(int),
                ["", *self._attribute(column, "levels")],
            )
        elif column.info.type.name == "LGL":
            values, texts = np.nan_to_num(values + 1).astype(int), ["", "FALSE", "TRUE"]
        elif texts is None and (dated := set(classes) & set(_SECONDS)):
            dates = (values * _SECONDS[dated.pop()]).astype("datetime64[s]").astype(str)
            values, texts = as_places(np.where(np.isnan(values), "", dates).tolist())
        elif "integer64" in classes:
            values = column.value.view(np.int64).astype(float)
            values[values == -(2.0**63)] = np.nan
        labels: dict[Any, str] = {}
        if coded := self.pairs(column.attributes).get("labels"):  # as haven keeps them
            codes = _floats(coded) if texts is None else map(self._text, coded.value)
            labels = dict(zip(codes, self._attribute(coded, "names"), strict=False))
        label, unit = ("".join(self._attribute(column, each)[:1]) for each in ("label", "units"))
        return Variable(name, values, texts, label, unit, labels)

    def _survival(self, column: Any, suffix: str) -> list[Variable]:
        """A column made by ``Surv``, which is a matrix whose last column is the status."""
        rows = int(self.pairs(column.attributes)["dim"].value[0])
        *times, status = _floats(column).reshape(-1, rows)
        kind = "".join(self._attribute(column, "type"))
        names = {"right": ["time"], "left": ["time"], "counting": ["entry", "time"]}
        names["interval"] = ["time", "time2"]
        if kind not in names:
            raise InputError(
                f"{self._source} has a Surv of the type '{kind}'. Save one endpoint's time and "
                f"status."
            )
        if kind == "interval":
            times[1] = np.where(status == 3, times[1], np.nan)
        words = ["", "left" if kind == "left" else "censored", "event", "left", "interval"]
        places = np.nan_to_num(status + 1).astype(int)
        inputs = self.pairs(column.attributes).get("inputAttributes")  # of Surv's arguments
        kept = [(self._attribute(x, "names"), x.value) for x in (inputs.value if inputs else ())]
        units = [self._text(x[keys.index("units")].value[0]) for keys, x in kept if "units" in keys]
        return [
            *(
                Variable(name + suffix, x, unit="".join(units[:1]))
                for name, x in zip(names[kind], times, strict=True)
            ),
            Variable(f"status{suffix}", places, words),
        ]


def _floats(vector: Any) -> np.ndarray:
    return np.ma.filled(vector.value.astype(float), np.nan)
