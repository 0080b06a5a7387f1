"""Shortens Numba's way from a typed function to machine code. `numba_internals` says how to upgrade it.

Numba optimises every function twice and generates its machine code, and then does most of that again for
the copy in each caller. Here:

- A function that Python never calls is only tidied, and kept as LLVM's bitcode.
- A kernel is linked with those, optimised once, and turned into machine code.
- A large kernel is called where it was loaded, so its callers hold no copy of it.
- Arguments and their fields are borrowed from the caller, so they are not copied and count no references.

All this holds only within `short_pipeline`, so a program's own Numba functions compile as they always do.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from llvmlite import binding as llvm
from numba.core import codegen, compiler, ir, itanium_mangler, lowering, typed_passes, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

# LLVM seldom inlines a function of this many lines, so a copy in the caller would only be compiled again.
_MAX_COPIED_LINES = 500
_WRAPPER_MODULE = "wrapper"  # Numba's name for the code that lets Python call a function
_WRAPPER_AND_RUNTIME = ("_ZN7cpython", "NRT_")  # how the names of those functions start


def stable_symbol(module: str, name: str) -> str:
    """Return the name by which stored callers find a kernel. Numba's own differs between processes."""
    return str(itanium_mangler.mangle(f"{module}.{name}", ()))


class _Library(codegen.JITCodeLibrary):
    """Holds the code of one function. It can run only if it is a kernel's, and else is only linked."""

    has_stable_name = False  # whether other processes can call it by name
    _is_kernel = False
    _stored_bitcode = b""  # parsed only if a caller has to be compiled
    _shared_module: Any

    def add_ir_module(self, ir_module: Any) -> None:
        self._is_kernel |= ir_module.name == _WRAPPER_MODULE
        super().add_ir_module(ir_module)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return int(self._codegen._engine.get_function_address(name)) if self._is_kernel else 0

    def undefined_symbols(self) -> list[str]:
        """Return the names of the functions that this code calls, and has no copy of."""
        return [function.name for function in self._final_module.functions if function.is_declaration]

    def serialize_using_object_code(self) -> tuple[str, bytes | None, bytes]:
        """Return the library's name, a kernel's machine code, and the bitcode that callers link."""
        machine_code = self._get_compiled_object() if self._is_kernel else None
        return self.name, machine_code, self._get_module_for_linking().as_bitcode()

    @classmethod
    def _unserialize(cls, generator: Any, state: tuple[str, bytes | None, bytes]) -> "_Library":
        name, machine_code, bitcode = state
        library = cls(generator, name)
        library._is_kernel, library._stored_bitcode = machine_code is not None, bitcode
        library.enable_object_caching()
        library._set_compiled_object(machine_code)
        library._finalize_final_module()
        return library

    def _optimize_functions(self, module: Any) -> None:
        """Turn stack slots into values and drop needless counting, which leaves a fraction of the code."""
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.add_refprune_pass()
        passes.run(module, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        if self._is_kernel:
            passes, builder = self._codegen._module_pass_manager()
            passes.run(self._final_module, builder)

    def _finalize_final_module(self) -> None:
        if self._is_kernel:
            super()._finalize_final_module()
        self._finalized = True

    def _verify_declare_only_symbols(self) -> None:
        """Allow calls of functions that are not linked in: these are large kernels, loaded before."""

    def _get_module_for_linking(self) -> Any:
        """Return the code that a caller gets a copy of, which for a large kernel is none."""
        self._ensure_finalized()
        if self._shared_module is None and self._stored_bitcode:
            self._shared_module = llvm.parse_bitcode(self._stored_bitcode)
        if self._shared_module is None and self.has_stable_name and self._lines() > _MAX_COPIED_LINES:
            self._shared_module = llvm.parse_assembly(str(self._codegen._create_empty_module(self.name)))
        return super()._get_module_for_linking()

    def _lines(self) -> int:
        """Return the length of the function and of the callees that it has not inlined, in LLVM's text."""
        functions = self._final_module.functions
        return sum(
            str(each).count("\n") for each in functions if not each.name.startswith(_WRAPPER_AND_RUNTIME)
        )


class _ArgumentPart(NamedTuple):
    """Locates a value in a function's arguments: the argument, and then a field of each nested tuple."""

    argument: int
    fields: tuple[int, ...] = ()


class _Lower(lowering.Lower):
    """Writes a function's LLVM code. A variable that only names a part of an argument gets no storage.

    Numba copies a whole tuple at each use, and counts references to all its arrays. Neither is needed for
    an argument, since tuples never change and the caller keeps them alive.
    """

    def init(self) -> None:
        super().init()
        if not self.flags.no_cpython_wrapper and self.fndesc.modname.startswith("solvers."):
            self.fndesc.mangled_name = stable_symbol(self.fndesc.modname, self.fndesc.qualname)
            self.library.has_stable_name = True
        assignments = [each for block in self.blocks.values() for each in block.find_insts(ir.Assign)]
        counts = Counter(assignment.target.name for assignment in assignments)
        self._borrowed: dict[str, _ArgumentPart] = {}
        for assignment in assignments:
            name = assignment.target.name
            if counts[name] == 1 and (part := self._part_of(assignment.value, self.typeof(name))):
                self._borrowed[name] = part

    def _part_of(self, value: Any, wanted: Any) -> _ArgumentPart | None:
        """Return where the arguments hold this value, if they do so with the wanted type."""
        if isinstance(value, ir.Arg):
            is_given = self.typeof(f"arg.{value.name}") == wanted and not isinstance(wanted, types.Omitted)
            return _ArgumentPart(value.index) if is_given else None
        if isinstance(value, ir.Var):
            return self._borrowed.get(value.name) if self.typeof(value.name) == wanted else None
        if isinstance(value, ir.Expr) and value.op == "getattr" and value.value.name in self._borrowed:
            whole, owner = self._borrowed[value.value.name], self.typeof(value.value.name)
            if isinstance(owner, types.BaseNamedTuple) and value.attr in owner.fields:
                field = owner.fields.index(value.attr)
                if owner[field] == wanted:
                    return _ArgumentPart(whole.argument, (*whole.fields, field))
        return None

    def lower_inst(self, instruction: Any) -> None:
        if not (isinstance(instruction, ir.Assign) and instruction.target.name in self._borrowed):
            super().lower_inst(instruction)

    def _alloca_var(self, name: str, type: Any) -> None:
        if name not in self._borrowed:
            super()._alloca_var(name, type)

    def loadvar(self, name: str) -> Any:
        if name not in self._borrowed:
            return super().loadvar(name)
        argument, fields = self._borrowed[name]
        whole = self.fnargs[argument]
        return self.builder.extract_value(whole, list(fields)) if fields else whole

    def delvar(self, name: str) -> None:
        if self.context.enable_nrt and name not in self._borrowed:
            super().delvar(name)

    def create_cfunc_wrapper(self) -> None:
        """Leave out the wrapper for C, which Numba would give its implementations of NumPy's functions."""


_set_environment = codegen.JITCPUCodegen.set_env
_DEFAULT_FLAGS = compiler.Flags().values()


def _set_environment_if_loaded(generator: Any, name: str, environment: Any) -> None:
    """Give a function its Python constants, unless it has no machine code."""
    if generator._engine.get_global_value_address(name):
        _set_environment(generator, name, environment)


def _flag_values(flags: Any) -> dict[str, Any]:
    """Return what `Flags.values` does, several times sooner. Typing compares flags at every call."""
    return {**_DEFAULT_FLAGS, **flags._values}


_REPLACEMENTS = [
    (codegen.JITCPUCodegen, "_library_class", _Library),
    (codegen.JITCPUCodegen, "set_env", _set_environment_if_loaded),
    (typed_passes.NativeLowering, "lowering_class", _Lower),
    (compiler.Flags, "values", _flag_values),
]


@contextmanager
def short_pipeline() -> Iterator[None]:
    """Compile and load as this module describes, within the block. Numba's lock keeps other threads out."""
    with global_compiler_lock, ExitStack() as stack:
        rtsys.initialize(cpu_target.target_context)  # its functions need machine code
        for owner, name, replacement in _REPLACEMENTS:
            stack.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, replacement)
        yield
