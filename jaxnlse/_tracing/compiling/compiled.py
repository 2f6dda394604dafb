"""`jax.jit` for this package's own functions.

Inside a transformation it is just that. In a plain call on the CPU, it chooses how hard XLA works,
and finds the program on disk if any process has compiled it before.
"""

import dataclasses
import functools
import inspect
import pickle
import re
from collections.abc import Callable, Collection
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
from jax._src.config import disable_jit, trace_context
from jax._src.interpreters import pxla
from jax.extend.backend import register_backend_cache

from ..state import is_staged, is_traced, is_transformed, untransformed
from .naming import contents_of, portable
from .options import compiler_options
from .stored import compile_and_store, entry_for, load

# LAPACK and the like are set up only while a program that calls them is lowered.
_FOREIGN_CALL = re.compile(r"custom_call @(?!jaxnlse_)(\w+)")
_NAMES: set[str] = set()


def compiled(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """A decorator, with the options of `Compiled`, for a function at the top of a module.

    Its result must depend only on its arguments and on the package's constants, since another
    process will use its program without calling it.
    """
    return Compiled(function, **options) if function else functools.partial(Compiled, **options)


class Compiled:
    """`static` and `donated` name arguments.

    `hasty` is for one that has little work to do, and `careful` for one whose long work is XLA's.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        static: Collection[str] = (),
        donated: Collection[str] = (),
        hasty: bool = False,
        careful: bool = False,
    ) -> None:
        functools.update_wrapper(self, function)
        self.function, self.hasty, self.careful = function, hasty, careful
        self.static, self.donated = tuple(static), tuple(donated)
        self.jitted = jax.jit(function, static_argnames=self.static, donate_argnames=self.donated)
        self.parameters = tuple(inspect.signature(function).parameters) if static or donated else ()
        name = f"{function.__module__}.{function.__qualname__}"
        # A name does not tell what a closure holds, or which of two namesakes is meant.
        self.name = None if "<" in name or name in _NAMES else name
        _NAMES.add(name)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if is_transformed():
            # Under `grad` or `vmap` alone, what has no tracer among its arguments is a plain call.
            if is_staged() or is_traced(arguments, keywords):
                return self.jitted(*arguments, **keywords)
            with untransformed():
                return self(*arguments, **keywords)
        leaves, program = self._found(arguments, keywords)
        if program is None:
            return self.jitted(*arguments, **keywords)
        return program.results.structure.unflatten(program.executable.result()(*leaves))

    def make_ready(self, *arguments: Any, **keywords: Any) -> None:
        """Begin to compile it, on another core, for a plain call with arguments of these types."""
        self._found(arguments, keywords)

    def shapes(self, *arguments: Any) -> Any:
        """The types of its result, for arguments of these types. It too begins to compile it."""
        _, program = self._found(arguments, {})
        if program is None:
            return jax.eval_shape(self.jitted, *arguments)
        return program.results.structure.unflatten(map(_shape_of, program.results.types))

    def _found(self, arguments: Any, keywords: Any) -> tuple[list[Any], "_Program | None"]:
        if self.static:
            arguments, keywords = self._each(self.static, _Static.of, arguments, keywords)
        leaves, tree = jax.tree.flatten((arguments, keywords))
        if disable_jit.value or any(getattr(leaf, "committed", False) for leaf in leaves):
            return leaves, None  # JAX follows arrays that the user has put on some device
        return leaves, _program(self, tree, tuple(map(jax.typeof, leaves)), trace_context())

    def _each(self, names: Any, change: Any, arguments: Any, keywords: Any) -> Any:
        """The same arguments, with the named ones changed."""
        places = {self.parameters.index(name) for name in names if name in self.parameters}
        return (
            tuple(change(value) if i in places else value for i, value in enumerate(arguments)),
            {name: change(value) if name in names else value for name, value in keywords.items()},
        )

    def lowered(self, tree: Any, types: tuple[Any, ...]) -> tuple[Any, "_Results"]:
        """Its program from leaves to leaves, and the form of its result."""
        results = []

        def flat(*leaves: Any) -> list[Any]:
            given = self._each(self.static, lambda static: static.value, *tree.unflatten(leaves))
            outputs, structure = jax.tree.flatten(self.function(*given[0], **given[1]))
            results.append(_Results(structure, _described(map(jax.typeof, outputs))))
            return outputs

        places: list[int] = []
        note = lambda indices: places.extend(jax.tree.leaves(indices))  # noqa: E731
        self._each(self.donated, note, *tree.unflatten(range(len(types))))
        flat.__name__ = self.function.__name__
        # With every argument kept, the program's text says all that it does.
        jitted = jax.jit(flat, donate_argnums=places, keep_unused=True)
        return jitted.lower(*map(_shape_of, _described(types))), results[0]

    def clear_cache(self) -> None:
        self.jitted.clear_cache()  # type: ignore[attr-defined]
        _program.cache_clear()
        pxla._dce_jaxpr.cache_clear()  # in JAX 0.12 its entries keep themselves alive

    def __reduce__(self) -> str:
        return self.function.__qualname__


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class _Static:
    value: Any
    kind: type  # as 1 == 1.0 == True

    @classmethod
    def of(cls, value: Any) -> "_Static":
        return cls(value, type(value))


class _Results(NamedTuple):
    structure: Any
    types: list[tuple[Any, ...]]  # of its leaves


class _Program(NamedTuple):
    executable: Future[Any]
    results: _Results


@functools.lru_cache(2048)
def _program(core: Compiled, tree: Any, types: tuple[Any, ...], _context: Any) -> _Program | None:
    """It is looked for by its arguments, which spares tracing it, and otherwise by its text."""
    if not _is_for_one_cpu():
        return None
    options = compiler_options(core.hasty, core.careful, types)
    by_arguments = entry_for(core.name, tree, _described(types), options) if core.name else None
    if (found := load(by_arguments)) and found[1]:
        return _Program(_done(found[0]), pickle.loads(found[1]))

    lowered, results = core.lowered(tree, types)
    text, structure = lowered.as_text(), portable(results)
    foreign = _FOREIGN_CALL.findall(text)
    if any("callback" in call for call in foreign):  # it holds an address in this process
        entry = None
    elif by_arguments and not foreign and structure and pickle.loads(structure) == results:
        entry = by_arguments
    else:
        # Newer releases of JAX keep the arrays that a program closes over out of its text.
        constants = list(map(contents_of, lowered._lowering.const_args))
        entry = entry_for(text, constants, _described(types), results.types, options)
        if found := load(entry):
            return _Program(_done(found[0]), results)
    executable = _meanwhile(compile_and_store, lowered, options, entry, structure)
    return _Program(executable, results)


register_backend_cache(_program, "jaxnlse's programs")  # so that `jax.clear_caches` empties it


def _done(executable: Any) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_result(executable)
    return future


def _meanwhile(function: Callable[..., Any], *arguments: Any) -> Future[Any]:
    """XLA lets go of Python's lock, so the caller can trace the next program, or take Ctrl-C."""
    pool = ThreadPoolExecutor(1)
    future = pool.submit(function, *arguments)
    pool.shutdown(wait=False)
    return future


def _described(types: Any) -> list[tuple[Any, ...]]:
    return [(kind.shape, kind.dtype, kind.weak_type) for kind in types]


def _shape_of(described: tuple[Any, ...]) -> jax.ShapeDtypeStruct:
    shape, dtype, is_weak = described
    return jax.ShapeDtypeStruct(shape, dtype, weak_type=is_weak)


def _is_for_one_cpu() -> bool:
    settings = jax.config.values
    is_placed = settings["jax_default_device"] or not jax.sharding.get_abstract_mesh().empty
    # JAX looks for the source of a NaN by running the function again, one operation at a time.
    is_debugged = settings["jax_debug_nans"] or settings["jax_debug_infs"]
    return jax.default_backend() == "cpu" and not is_placed and not is_debugged
