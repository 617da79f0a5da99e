description: The factorised method beside the matrix-free ones, on five families of quadratic programs.
blocks:
  - - problem=qp
    - problem.family=portfolio,control,lasso,huber,random
    - problem.n=200,2000
    - solver=auto,factorised,halpern
    - stop.max_seconds=10
  - - problem=qp
    - problem.family=portfolio,control,lasso,huber,random
    - problem.n=200,2000
    - solver=pd3o
    - policy=primal_weight
    - rescale=true
    - stop.max_seconds=10
report:
  measure: seconds
