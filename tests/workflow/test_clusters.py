"""The same results through Snakemake's cluster executors."""

import os
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
import small_project
from small_project import build
from support import results_of, write_files

pytestmark = [pytest.mark.opt_in, pytest.mark.xdist_group("clusters")]
SLURM_CONFIG = Path("/etc/slurm/slurm.conf")  # srun inside a job reads no other


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = small_project.write(tmp_path_factory.mktemp("local"))
    build(folder)
    return results_of(folder)


def test_cluster_generic(tmp_path, expected):
    write_files(
        small_project.write(tmp_path),
        {"submit": 'sh "$1" >>jobs.log 2>&1 </dev/null &\necho $! | tee -a submitted\n'},
    )
    options = "--executor cluster-generic --jobs 4 --cores 2 --seconds-between-status-checks 1"
    options += " --group-components short1=9 short2=9 short3=9"
    build(tmp_path, "--cluster-generic-submit-cmd", "sh submit", *options.split())
    assert results_of(tmp_path) == expected
    # Short jobs shared submissions.
    assert 5 < len((tmp_path / "submitted").read_text().split()) < len(list(tmp_path.glob("results/logs/**/*.log"))) - 1


@pytest.fixture
def slurm(tmp_path_factory):
    """A one-node cluster that listens on loopback alone."""
    if os.environ.get("KERMACK_TEST_SLURM") != "1":
        pytest.skip("set KERMACK_TEST_SLURM=1 to start a SLURM on this machine")
    if SLURM_CONFIG.exists() or os.environ.get("SLURM_CONF") or os.environ.get("SLURM_CONF_SERVER"):
        pytest.fail("this machine already has a SLURM config, which the test will not touch")
    if os.geteuid() != 0 or not all(map(shutil.which, ("slurmctld", "slurmd", "sbatch", "munged"))):
        pytest.fail("needs root, and Debian's slurmctld, slurmd, slurm-client and munge")
    home, host = tmp_path_factory.mktemp("slurm"), socket.gethostname().split(".")[0]
    (home / "key").write_bytes(os.urandom(64))
    (home / "key").chmod(0o600)
    with ExitStack() as stack:
        with SLURM_CONFIG.open("x") as config:
            stack.callback(SLURM_CONFIG.unlink)
            config.write(f"""ClusterName=test
SlurmctldHost={host}(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={home}/munge
SlurmUser=root
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
MinJobAge=3600
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=main Nodes=ALL Default=YES State=UP
""")
        munge = [
            f"--{key}={home / name}"
            for key, name in (
                ("socket", "munge"),
                ("key-file", "key"),
                ("pid-file", "pid"),
                ("seed-file", "seed"),
            )
        ]
        for daemon in (["munged", "--foreground", "--force", *munge], ["slurmctld", "-D"], ["slurmd", "-D"]):
            log = stack.enter_context((home / f"{daemon[0]}.log").open("w"))
            stack.callback(stack.enter_context(subprocess.Popen(daemon, stdout=log, stderr=log)).terminate)
            time.sleep(1)
        for _ in range(30):
            if "idle" in subprocess.run(["sinfo"], capture_output=True, text=True).stdout:
                break
            time.sleep(1)
        else:
            pytest.fail(f"SLURM did not start; see the logs in {home}")
        yield


def test_slurm(slurm, tmp_path, expected):
    options = "--slurm --slurm-no-account --slurm-status-command squeue"
    options += " --slurm-init-seconds-before-status-checks 3 --seconds-between-status-checks 2"
    build(small_project.write(tmp_path), *options.split())
    assert results_of(tmp_path) == expected
    assert (
        subprocess.run(["squeue", "--states=COMPLETED", "--noheader"], capture_output=True, text=True).stdout.count(
            "\n"
        )
        > 5
    )
