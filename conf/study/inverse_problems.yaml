description: Four methods, pdhg with two policies, on eight inverse problems at three sizes each, all rescaled.
blocks:
  - - problem=deblur,inpaint,tgv,ct,mri,robust_pca
    - problem.n=32,64,128
    - &solvers solver=auto,halpern,pdhg,malitsky_pock
    - &policies policy=classic,balance
    - &seeds seed=0,1
    - &rescale rescale=true
    - &tol stop.tol=1e-4
    - &limit stop.max_seconds=5
  - [problem=deblur, problem.likelihood=poisson, "problem.n=32,64,128", *solvers, *policies, *seeds, *rescale, *tol, *limit]
  - [problem=volume, "problem.n=16,32,48", *solvers, *policies, *seeds, *rescale, *tol, *limit]
  - [problem=fused_lasso, "problem.n=100,300,1000", *solvers, *policies, *seeds, *rescale, *tol, *limit]
