name: matrix_game
_target_: saddlebench.solvers.problems.MatrixGame
n: 30  # columns; there are 2n/3 rows
path: null  # a matrix of payoffs to the row player
