from types import SimpleNamespace

import numpy as np
import pytest

from saddlebench.pipeline import InputError

pytestmark = pytest.mark.usefixtures("folder")

CASES = {
    "policy=gaurded": ["policy", "'gaurded'", "Did you mean guarded?"],
    "policy=classic,enlraged": ["Did you mean enlarged?"],
    "study=quikstart": ["Did you mean quickstart?"],
    "solver=classic": ["Did you mean policy=classic?"],
    "policy=null": ["policy", "Choose from"],
    "~policy": ["needs a policy"],
    "polcy=classic": ["polcy", "Did you mean policy?"],
    "n=100": ["Did you mean problem.n?"],
    "stop.maxiter=5": ["stop.maxiter", "Did you mean stop.max_iter?"],
    "policy=classic,enlarged policy.tau=1": ["policy=classic,enlarged", "no key 'tau'"],
    "+policy.speed=1": ["policy.speed"],
    "+trace.evry=1": ["trace.evry", "you mean every?"],
    "stop.rule=eror": ["stop.rule", "error?"],
    "problem.n=10,-5": ["problem.n", "-5"],
    "problem.n=ten": ["problem.n", "whole number", "'ten'"],
    "problem.n=2.5": ["problem.n", "whole number"],
    "problem.n=10000000": ["problem.n=10000000", "memory", "this machine"],
    "problem.n=1e200": ["problem.n", "memory"],
    "problem.n=100000 cluster=slurm cluster.memory=4GB cluster.processes=2": ["a worker has 2 GB"],
    "stop.tol=nan": ["stop.tol", "nan"],
    "stop.atol=0,-1": ["stop.atol", "at least 0"],
    "stop.atol=inf": ["stop.atol", "finite"],
    "stop.atol=1e-9 stop.tol=0": ["stop.atol", "tol above 0"],
    "stop.atol=1e-9 stop.rule=error,step_l2": ["stop.atol", "the rule error"],
    "stop=5": ["stop.KEY=VALUE"],
    "seed=-1": ["seed", "-1"],
    "seed=true": ["seed", "whole number"],
    "report=maybe": ["report", "true or false"],
    "out=r/${policy.name} policy=classic,guarded": ["out refers to policy.name"],
    "cluster.address=tcp://127.0.0.1:1": ["cluster=local has no key", "a key of cluster=remote"],
    "problem.path=~nobody123/costs.csv": ["does not exist"],
    "=5": ["not an override"],
    "out=memory://x cluster=serial": ["memory://", "Give a folder"],
    "out=": ["out must be"],
    "rerun=true,false": ["rerun", "cannot be swept"],
    "seed=range(0)": ["gives no values"],
    "seed=range(1,5,0)": ["seed", "step"],
    "seed=range(1,5": ["Cannot read", "seed=range(1,5"],
    "stop.tol=interval(0,1)": ["stop.tol", "range()"],
    "seed=range(1000000000000)": ["1,000,000,000,000 runs", "max_runs"],
    "seed=range(2000) stop.max_iter=range(2000)": ["4,000,000 runs"],
    "problem.n=${nothing}": ["problem.n", "nothing"],
    "problem.n=${problem.n}": ["problem.n"],
    "problem.n=10, 20": ["Cannot read", "problem.n=10,"],
    "problem.n=10 20": ["'20' is not an override"],
    "inputs.file=a": ["has no inputs"],
    "problem.path=absent.csv": ["problem.path", "absent.csv", "does not exist"],
    "problem.path=*.mps": ["no file matches"],
    "problem.path=.": ["is a folder"],
    "--config-dir nowhere": ["--config-dir", "nowhere"],
    "--config-name nothing": ["nothing"],
    "--mutlirun": ["Did you mean --multirun?"],
    "--dry-run": ["dry_run=true"],
    "--cfg everything": ["--cfg"],
    "--experimental-rerun config.pickle": ["not supported"],
    "hydra/launcher=joblib": ["cluster="],
    "hydra.launcher.n_jobs=4": ["cluster.workers"],
    "policy.ratio=None": ["write null"],
    "out=${hydra:runtime.output_dir}/x": ["output_dir", "no value"],
    "policy=[classic,guarded]": ["policy=classic,guarded"],
    "seed=[0,1]": ["seed=0,1"],
    "problem.n=[4,8]": ["problem.n=4,8"],
    "problem=rof,{n:8}": ["mixes names and dicts"],
    "problem.n=???": ["problem.n=VALUE"],
    "policy.ratio=logspace(1e-4,1e4,9)": ["policy.ratio", "exponents"],
    "policy.ratio=linspace(1,2,0.1)": ["policy.ratio", "how many"],
    "policy.ratio=logspace(1)": ["logspace(START,STOP,COUNT)"],
    "policy.ratio=logpsace(1,2,3)": ["Did you mean logspace?"],
    "hydra.sweep.dir=r/${seed} seed=0,1": ["hydra.sweep.dir refers to seed"],
    "out=r/${hydra:runtime.choices.policy} policy=classic,guarded": ["differs from run to run"],
    "measure=seconds": ["report.measure"],
    "report.mesure=seconds": ["Did you mean measure?"],
    "--package policy": ["goes with --cfg"],
    "status results --cfg job": ["go with a sweep"],
    "status results seed=1": ["takes no seed=1"],
    "report results mesure=seconds": ["Did you mean measure?"],
    "report results measure=matvec": ["Did you mean matvecs?"],
    "report results tol=1e-3,1e-4": ["tol takes one value"],
    "export results": ["export OUT FILE"],
    "bundle nowhere paper.zip": ["no study in nowhere"],
    "repeat nowhere": ["no study in nowhere"],
    "stauts results": ["Did you mean status?"],
    "status": ["status OUT"],
    "status nowhere": ["no study in nowhere"],
    "list policys": ["Did you mean policy?"],
}


@pytest.mark.parametrize("line", CASES)
def test_one_message_names_the_key_and_the_cause(refusal, line):
    message = refusal(*line.split())
    assert message.count("\n") == 1
    assert all(words in message for words in CASES[line]), message


@pytest.mark.parametrize(("text", "cause"), [("1,2,3\n4,5\n6,7,8\n", "line 2"), ("1,2\nnan,4\n", "line 2")])
def test_a_broken_file_among_good_ones(write, refusal, text, cause):
    write("data/a.csv", "1,2\n3,4\n")
    write("data/b.csv", text)
    message = refusal("problem.path=data/*.csv")
    assert "b.csv" in message and cause in message


def test_a_file_that_the_problem_cannot_use(refusal):
    np.savez("system.npz", A=np.ones((2, 3)), b=np.ones(5))
    assert "system.npz" in refusal("problem=basis_pursuit", "problem.path=system.npz")


def test_a_size_is_judged_where_it_will_run(plan):
    huge = "problem.n=1000000"
    assert plan(huge, "cluster=remote").specs[0].memory_bytes > 1e12
    assert plan(huge, "cluster=slurm", "cluster.memory=1000TB").specs

    def client(*limits):
        workers = {number: {"memory_limit": limit} for number, limit in enumerate(limits)}
        return SimpleNamespace(scheduler_info=lambda n_workers: {"workers": workers})

    assert plan(huge, client=client(1e9, 1e15)).specs
    with pytest.raises(InputError, match="the largest worker has 2 GB"):
        plan(huge, client=client(1e9, 2e9))


@pytest.mark.parametrize(
    "line",
    [
        "storage_option.key=hunter22",
        "storage_options={secret:hunter22",
        "+storage_options.client_kwargs.aws_secret_access_key=hunter22 policy=nothing",
        "problem.path=ftp://me:hunter22@127.0.0.1/costs.csv",
        "out=nosuchprotocol://me:hunter22@127.0.0.1/results",
        "--secret=hunter22",
    ],
)
def test_no_message_quotes_a_credential(refusal, line):
    assert "hunter22" not in refusal(*line.split())
