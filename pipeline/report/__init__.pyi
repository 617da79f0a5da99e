from .closing_table import summarize as summarize
from .exporting import export as export
from .files import check_report_place as check_report_place
from .options import Options as Options
from .writing import figures as figures
from .writing import write_report as write_report
