from .pricers.peers import pyfeng_pricer as pyfeng_pricer
from .pricers.peers import quantlib_pricer as quantlib_pricer
from .report.report import Report as Report
from .subjects.dependence import validate_copula as validate_copula
from .subjects.dependence import validate_dependence as validate_dependence
from .subjects.greeks import validate_greeks as validate_greeks
from .subjects.laws import validate_characteristic_function as validate_characteristic_function
from .subjects.laws import validate_distribution_function as validate_distribution_function
