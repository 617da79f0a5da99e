from .base import Operator as Operator
from .convert import as_operator as as_operator
from .matrix import Dense as Dense
from .matrix import Identity as Identity
from .matrix import Sparse as Sparse
from .stacked import Stacked as Stacked
