name: auto
_target_: saddlebench.solvers.methods.Auto
patience: null  # iterations before an unproven choice is first judged; null: ten for each row of A, from 2000 to 20000
presolve: false  # begin a linear program on the smaller one that HiGHS's presolve leaves
