description: Table 6.1 of He et al. (2021), and the sweep of alpha in their Figure 6.1.
blocks:
  - - problem=basis_pursuit
    - policy=classic,enlarged
    - policy.safety=1
    - problem.n=100,200,300,400,500,800,1000,2000,3000,5000
    - stop.rule=step_l2
    - stop.tol=1e-9
  - - problem=basis_pursuit
    - solver=generalized_pdhg
    - solver.alpha=0,0.1,0.2,0.3,0.4,0.5,0.6,0.7,0.8,0.9,1
    - policy=enlarged
    - policy.safety=1
    - problem.n=200,2000
    - stop.rule=step_l2
    - stop.tol=1e-9
paper:
  - source: He et al. (2021), Table 6.1
    note: The paper's random instances are not ours, so compare the ratios.
    rows:
      - {where: {problem: basis_pursuit, problem_n: 100, solver: pdhg, policy: classic}, iterations: 464, seconds: 0.13}
      - {where: {problem: basis_pursuit, problem_n: 100, solver: pdhg, policy: enlarged}, iterations: 342, seconds: 0.06}
      - {where: {problem: basis_pursuit, problem_n: 200, solver: pdhg, policy: classic}, iterations: 714, seconds: 0.17}
      - {where: {problem: basis_pursuit, problem_n: 200, solver: pdhg, policy: enlarged}, iterations: 531, seconds: 0.11}
      - {where: {problem: basis_pursuit, problem_n: 300, solver: pdhg, policy: classic}, iterations: 1065, seconds: 0.29}
      - {where: {problem: basis_pursuit, problem_n: 300, solver: pdhg, policy: enlarged}, iterations: 827, seconds: 0.17}
      - {where: {problem: basis_pursuit, problem_n: 400, solver: pdhg, policy: classic}, iterations: 780, seconds: 0.19}
      - {where: {problem: basis_pursuit, problem_n: 400, solver: pdhg, policy: enlarged}, iterations: 596, seconds: 0.13}
      - {where: {problem: basis_pursuit, problem_n: 500, solver: pdhg, policy: classic}, iterations: 928, seconds: 0.25}
      - {where: {problem: basis_pursuit, problem_n: 500, solver: pdhg, policy: enlarged}, iterations: 703, seconds: 0.16}
      - {where: {problem: basis_pursuit, problem_n: 800, solver: pdhg, policy: classic}, iterations: 858, seconds: 0.24}
      - {where: {problem: basis_pursuit, problem_n: 800, solver: pdhg, policy: enlarged}, iterations: 647, seconds: 0.16}
      - {where: {problem: basis_pursuit, problem_n: 1000, solver: pdhg, policy: classic}, iterations: 948, seconds: 0.27}
      - {where: {problem: basis_pursuit, problem_n: 1000, solver: pdhg, policy: enlarged}, iterations: 734, seconds: 0.19}
      - {where: {problem: basis_pursuit, problem_n: 2000, solver: pdhg, policy: classic}, iterations: 1022, seconds: 0.92}
      - {where: {problem: basis_pursuit, problem_n: 2000, solver: pdhg, policy: enlarged}, iterations: 782, seconds: 0.61}
      - {where: {problem: basis_pursuit, problem_n: 3000, solver: pdhg, policy: classic}, iterations: 1103, seconds: 2.97}
      - {where: {problem: basis_pursuit, problem_n: 3000, solver: pdhg, policy: enlarged}, iterations: 886, seconds: 2.30}
      - {where: {problem: basis_pursuit, problem_n: 5000, solver: pdhg, policy: classic}, iterations: 1092, seconds: 9.62}
      - {where: {problem: basis_pursuit, problem_n: 5000, solver: pdhg, policy: enlarged}, iterations: 869, seconds: 7.62}
