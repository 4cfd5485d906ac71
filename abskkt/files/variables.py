"""Find a problem's arrays among the variables of a file, or in a struct among them."""

from collections.abc import Collection

from abskkt.errors import InputError
from abskkt.files import layout
from abskkt.files.assemble.quadratic import is_program
from abskkt.files.stored import Struct, Variables

# What the SuiteSparse collection says about a matrix. Zeros marks entries that are 0 anyway.
_DESCRIPTIONS = {"title", "name", "id", "date", "author", "ed", "kind", "notes", "Zeros"}
_MAX_NESTED = 100  # structs within structs that are looked into; each is unpacked anew


def has_blocks(names: Collection[str]) -> bool:
    return any(layout.role_of(name, ()) in ("B", "K") for name in names)


def unwrapped(variables: Variables) -> Variables:
    """The fields of the struct that holds the arrays, if one does, and the other variables."""
    if _is_problem(variables.keys() - _structs(variables).keys()):
        return variables
    opened = _problems_within(variables)
    found = list(opened)
    if len(found) > 1:
        raise InputError(f"both {found[0]} and {found[1]} may be the problem; save only one")
    if not found:
        return variables
    fields = opened[struct := found[0]]
    # A variable that a field hides keeps a name, so that it is reported as ignored.
    others = {
        f"{name} outside {struct}" if name in fields else name: value
        for name, value in variables.items()
        if name != struct.partition(".")[0]
    }
    return {**others, **fields}


def _structs(variables: Variables) -> dict[str, Struct]:
    return {name: value for name, value in variables.items() if isinstance(value, Struct)}


def _problems_within(variables: Variables) -> dict[str, Variables]:
    """The structs that hold arrays of a problem, from the outermost level that has any."""
    level, left = _structs(variables), _MAX_NESTED
    while level:
        opened = {name: struct.fields() for name, struct in level.items()}
        if found := [
            (name, fields)
            for name, fields in opened.items()
            if _is_problem(fields.keys() - _structs(fields).keys())
        ]:
            return dict(found)
        inner = [
            (f"{name}.{key}", struct)
            for name, fields in opened.items()
            for key, struct in _structs(fields).items()
        ]
        level, left = dict(inner[:left]), max(left - len(inner), 0)
    return {}


def _is_problem(names: Collection[str]) -> bool:
    return is_program(names) or has_blocks(names) or "A" in names or "b" in names


def as_collection(variables: Variables) -> Variables | None:
    """In the SuiteSparse collection's layout, a square A with no B and no c is the whole K."""
    has_c = any(layout.role_of(name, ()) == "c" for name in variables)
    if "A" not in variables or has_c or has_blocks(variables) or is_program(variables):
        return None
    shape = variables["A"]().shape
    if len(shape) != 2 or shape[0] != shape[1]:
        return None
    kept = variables.keys() - _DESCRIPTIONS
    return {"K" if name == "A" else name: variables[name] for name in kept}
