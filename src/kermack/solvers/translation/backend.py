"""LLVM's assembly to object code. Run as a script, it does that from standard input to standard output.

It imports nothing of this package, so that the script starts at once.
"""

import os
import pickle
import sys
import threading
from typing import Any, NamedTuple

import llvmlite.binding as llvm

NEAR = llvm.get_process_triple().startswith("x86_64") and sys.platform == "linux"
"""Whether code reads its constants at a short offset from itself. That saves an instruction for each, and a tenth of
the time, but needs a linker that keeps the two together: JITLink."""


class Job(NamedTuple):
    assembly: str
    processor: str
    features: str
    straight: bool
    """Whether it is one long run of arithmetic, in which LLVM's passes would find nothing."""


def target_machine(processor: str, features: str, effort: int = 2) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    model = {"codemodel": "small", "reloc": "pic"} if NEAR else {"codemodel": "jitdefault"}
    return target.create_target_machine(cpu=processor, features=features, opt=effort, jit=True, **model)


def object_code(job: Job) -> bytes:
    machine, module = target_machine(job.processor, job.features), llvm.parse_assembly(job.assembly)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    if not job.straight:
        builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
        passes = llvm.create_new_module_pass_manager()
        passes.add_simplify_cfg_pass()
        passes.add_loop_rotate_pass()
        passes.add_aggressive_dce_pass()
        passes.run(module, builder)
    return bytes(machine.emit_object(module))


def _serve() -> None:
    def end_with_caller() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    job = Job(*pickle.load(sys.stdin.buffer))
    threading.Thread(target=end_with_caller, daemon=True).start()
    sys.stdout.buffer.write(object_code(job))
    sys.stdout.buffer.flush()
    os._exit(0)


if __name__ == "__main__":
    _serve()
