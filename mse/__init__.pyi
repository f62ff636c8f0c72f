from .advice.advising import advise as advise
from .analyses.functions import estimator_skill as estimator_skill
from .analyses.functions import sensitivity as sensitivity
from .analyses.functions import tune as tune
from .analyses.functions import value_of_information as value_of_information
from .analyses.functions import value_of_monitoring as value_of_monitoring
from .assessment.assessing import assess as assess
from .assessment.overview import describe_data as describe_data
from .batch.runner import run as run
from .batch.runner import run_batch as run_batch
from .description.describing import describe as describe
from .errors import InputError as InputError
from .errors import RunError as RunError
from .experiment.catalogue import catalogue as catalogue
from .experiment.catalogue import new as new
from .experiment.checking import check as check
from .figures.fans import plot_trajectories as plot_trajectories
from .figures.kobe import plot_kobe as plot_kobe
from .figures.risk import plot_risk as plot_risk
from .figures.shortfalls import plot_shortfalls as plot_shortfalls
from .figures.tradeoff import plot_tradeoff as plot_tradeoff
from .report.rewriting import write_report as write_report
from .results.replaying import replay as replay
from .results.results import Results as Results
from .results.results import load as load

__version__: str
