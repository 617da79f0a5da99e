description: Four step-size policies on random assignments up to n = 1000. Beware that average_eigenvalue fails on other costs.
blocks:
  - - problem=assignment
    - policy=classic,enlarged,average_eigenvalue,guarded
    - problem.n=100,200,500,1000
    - seed=0,1,2
    - stop.max_iter=1000000
