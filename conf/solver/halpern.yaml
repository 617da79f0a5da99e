name: halpern
_target_: saddlebench.solvers.methods.Halpern
ratio: null  # the first tau/sigma, which restarts then adapt; null takes the problem's hint, else one from its data
relative_ratio: 1.0  # multiplies that tau/sigma
rescale: true  # equilibrate the problem first, unless the top-level key rescale says otherwise
adapt_scaling: true  # give each row and column of an equilibrated linear program its own step at restarts
presolve: false  # begin a linear program on the smaller one that HiGHS's presolve leaves
own_steps: true  # false leaves tau and sigma to the policy, and turns adapt_scaling off
