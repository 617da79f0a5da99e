description: Table 6.2 of He et al. (2021), enlarged steps on the Potts model with four labels.
inputs:  # the paper's two photographs; null: one of scikit-image's, at the same size
  flowers: null
  butterfly: null
blocks:
  - - problem=potts
    - problem.path=${inputs.flowers}
    - problem.picture=chelsea
    - problem.n=359
    - problem.width=539
    - policy=classic,enlarged
    - policy.safety=1
    - policy.dual_step=0.333333333333,0.25,0.2,0.166666666667,0.142857142857  # 1/s for s = 3 to 7
    - stop.rule=dual_change
    - stop.tol=1e-7
  - - problem=potts
    - problem.path=${inputs.butterfly}
    - problem.picture=coffee
    - problem.n=512
    - problem.width=768
    - policy=classic,enlarged
    - policy.safety=1
    - policy.dual_step=0.333333333333,0.25,0.2,0.166666666667,0.142857142857  # 1/s for s = 3 to 7
    - stop.rule=dual_change
    - stop.tol=1e-7
paper:
  - source: He et al. (2021), Table 6.2
    note: The paper gives neither costs nor weight. chelsea stands for its flowers and coffee for its butterfly, so compare the ratios.
    rows:
      - {where: {problem: potts, problem_picture: chelsea, policy_dual_step: 0.333333333333, policy: classic}, iterations: 426, seconds: 78.74}
      - {where: {problem: potts, problem_picture: chelsea, policy_dual_step: 0.333333333333, policy: enlarged}, iterations: 335, seconds: 62.19}
      - {where: {problem: potts, problem_picture: chelsea, policy_dual_step: 0.25, policy: classic}, iterations: 422, seconds: 78.54}
      - {where: {problem: potts, problem_picture: chelsea, policy_dual_step: 0.25, policy: enlarged}, iterations: 336, seconds: 61.68}
      - {where: {problem: potts, problem_picture: chelsea, policy_dual_step: 0.2, policy: classic}, iterations: 419, seconds: 78.30}
      - {where: {problem: potts, problem_picture: chelsea, policy_dual_step: 0.2, policy: enlarged}, iterations: 332, seconds: 61.78}
      - {where: {problem: potts, problem_picture: chelsea, policy_dual_step: 0.166666666667, policy: classic}, iterations: 412, seconds: 76.47}
      - {where: {problem: potts, problem_picture: chelsea, policy_dual_step: 0.166666666667, policy: enlarged}, iterations: 329, seconds: 60.30}
      - {where: {problem: potts, problem_picture: chelsea, policy_dual_step: 0.142857142857, policy: classic}, iterations: 408, seconds: 75.45}
      - {where: {problem: potts, problem_picture: chelsea, policy_dual_step: 0.142857142857, policy: enlarged}, iterations: 318, seconds: 58.39}
      - {where: {problem: potts, problem_picture: coffee, policy_dual_step: 0.333333333333, policy: classic}, iterations: 572, seconds: 194.13}
      - {where: {problem: potts, problem_picture: coffee, policy_dual_step: 0.333333333333, policy: enlarged}, iterations: 480, seconds: 162.97}
      - {where: {problem: potts, problem_picture: coffee, policy_dual_step: 0.25, policy: classic}, iterations: 529, seconds: 181.25}
      - {where: {problem: potts, problem_picture: coffee, policy_dual_step: 0.25, policy: enlarged}, iterations: 450, seconds: 154.28}
      - {where: {problem: potts, problem_picture: coffee, policy_dual_step: 0.2, policy: classic}, iterations: 503, seconds: 172.59}
      - {where: {problem: potts, problem_picture: coffee, policy_dual_step: 0.2, policy: enlarged}, iterations: 433, seconds: 147.86}
      - {where: {problem: potts, problem_picture: coffee, policy_dual_step: 0.166666666667, policy: classic}, iterations: 488, seconds: 167.92}
      - {where: {problem: potts, problem_picture: coffee, policy_dual_step: 0.166666666667, policy: enlarged}, iterations: 422, seconds: 143.75}
      - {where: {problem: potts, problem_picture: coffee, policy_dual_step: 0.142857142857, policy: classic}, iterations: 482, seconds: 164.87}
      - {where: {problem: potts, problem_picture: coffee, policy_dual_step: 0.142857142857, policy: enlarged}, iterations: 423, seconds: 144.63}
