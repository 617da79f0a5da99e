description: Table 1 and Figures 7 to 9 of Fercoq (2024), on adapting the steps of PURE-CD.
inputs:
  cameraman: null  # the picture of Figure 7; the built-in one is scikit-image's camera
  hen: null  # the picture of Figure 8
  leu: null  # the LIBSVM file of Figure 9
blocks:
  # Table 1 starts from s = 0.001, 0.1, 1 and 10, and policy.ratio is 1/s^2.
  - - problem=toy_quadratic
    - solver=pure_cd
    - policy=classic,balance,monitor,balance_monitor,gap_phases
    - policy.model=iid,ar1
    - policy.ratio=1e6,100,1,0.01
    - seed=0,1,2,3,4
    - stop.rule=smoothed_gap
    - stop.beta=0
    - stop.tol=1e-10
  # Figure 7
  - - problem=tv_l1
    - problem.path=${inputs.cameraman}
    - problem.mu=1.9
    - problem.white=1
    - problem.noise=0
    - problem.dualise=false
    - problem.start=image
    - solver=pure_cd
    - policy=classic,balance,monitor
    - stop.rule=smoothed_gap
    - stop.tol=1e-3
  # Figure 8 gives no weight.
  - - problem=rof
    - problem.path=${inputs.hen}
    - problem.n=128
    - problem.mu=10
    - problem.white=1
    - problem.noise=0
    - problem.start=image
    - solver=pure_cd
    - policy=classic,balance,monitor,balance_monitor
    - policy.model=iid,ar1
    - stop.rule=smoothed_gap
    - stop.beta=0
    - stop.tol=1e-2
  # Figure 9
  - - problem=sqrt_lasso
    - problem.path=${inputs.leu}
    - solver=vu_condat,pure_cd
    - policy=classic,balance,monitor,balance_monitor
    - stop.rule=smoothed_gap
    - stop.tol=1e-10
  # Its balancing, with the sampled residuals, stalls; hence the limit.
  - - problem=sqrt_lasso
    - problem.path=${inputs.leu}
    - solver=pure_cd
    - solver.residuals=sampled
    - policy=balance,balance_monitor
    - stop.rule=smoothed_gap
    - stop.tol=1e-10
    - stop.max_iter=500
paper:
  - source: Fercoq (2024), Table 1
    note: >-
      Single runs. The paper gives neither the size nor the start of its instance, and does not say whether it counts
      epochs, as we do, or single updates. Compare the policies with one another.
    rows:
      - {where: {problem: toy_quadratic, policy_ratio: 1000000, policy: classic}, iterations: 114784}
      - {where: {problem: toy_quadratic, policy_ratio: 1000000, policy: balance}, iterations: 37144}
      - {where: {problem: toy_quadratic, policy_ratio: 1000000, policy: monitor, policy_model: iid}, iterations: 17635}
      - {where: {problem: toy_quadratic, policy_ratio: 1000000, policy: monitor, policy_model: ar1}, iterations: 20562}
      - {where: {problem: toy_quadratic, policy_ratio: 1000000, policy: balance_monitor, policy_model: iid}, iterations: 24371}
      - {where: {problem: toy_quadratic, policy_ratio: 100, policy: classic}, iterations: 7057}
      - {where: {problem: toy_quadratic, policy_ratio: 100, policy: balance}, iterations: 37620}
      - {where: {problem: toy_quadratic, policy_ratio: 100, policy: monitor, policy_model: iid}, iterations: 23958}
      - {where: {problem: toy_quadratic, policy_ratio: 100, policy: monitor, policy_model: ar1}, iterations: 8233}
      - {where: {problem: toy_quadratic, policy_ratio: 100, policy: balance_monitor, policy_model: iid}, iterations: 9482}
      - {where: {problem: toy_quadratic, policy_ratio: 1, policy: classic}, iterations: 43146}
      - {where: {problem: toy_quadratic, policy_ratio: 1, policy: balance}, iterations: 35621}
      - {where: {problem: toy_quadratic, policy_ratio: 1, policy: monitor, policy_model: iid}, iterations: 34287}
      - {where: {problem: toy_quadratic, policy_ratio: 1, policy: monitor, policy_model: ar1}, iterations: 17119}
      - {where: {problem: toy_quadratic, policy_ratio: 1, policy: balance_monitor, policy_model: iid}, iterations: 15548}
      - {where: {problem: toy_quadratic, policy_ratio: 0.01, policy: classic}, iterations: 419381}
      - {where: {problem: toy_quadratic, policy_ratio: 0.01, policy: balance}, iterations: 37935}
      - {where: {problem: toy_quadratic, policy_ratio: 0.01, policy: monitor, policy_model: iid}, iterations: 197316}
      - {where: {problem: toy_quadratic, policy_ratio: 0.01, policy: monitor, policy_model: ar1}, iterations: 140005}
      - {where: {problem: toy_quadratic, policy_ratio: 0.01, policy: balance_monitor, policy_model: iid}, iterations: 14021}
