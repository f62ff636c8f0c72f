from .commands.advise import advise as advise
from .commands.analyses import estimator_skill as estimator_skill
from .commands.analyses import sensitivity as sensitivity
from .commands.analyses import tune as tune
from .commands.analyses import value_of_information as value_of_information
from .commands.analyses import value_of_monitoring as value_of_monitoring
from .commands.assess import assess as assess
from .commands.catalogue import catalogue as catalogue
from .commands.catalogue import new as new
from .commands.check import check as check
from .commands.describe import describe as describe
from .commands.describe_data import describe_data as describe_data
from .commands.load import Results as Results
from .commands.load import load as load
from .commands.replay import replay as replay
from .commands.report import write_report as write_report
from .commands.run import run as run
from .commands.run import run_batch as run_batch
from .errors import InputError as InputError
from .errors import RunError as RunError
from .views.figures.fans import plot_trajectories as plot_trajectories
from .views.figures.kobe import plot_kobe as plot_kobe
from .views.figures.risk import plot_risk as plot_risk
from .views.figures.shortfalls import plot_shortfalls as plot_shortfalls
from .views.figures.tradeoff import plot_tradeoff as plot_tradeoff

__version__: str
