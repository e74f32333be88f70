"""What the standard says the figures must be. Each law takes a `Case`, and gives how many figures
other than nil it compared.

The laws hold on restated books without manual adjustments.
"""

from tests.properties.laws.cancellation import a_contract_never_recognised_leaves_no_trace
from tests.properties.laws.day_one import day_one_cash_counts_whether_listed_or_not
from tests.properties.laws.losses import no_loss_component_outlives_its_outflows
from tests.properties.laws.quota_share import (
    a_derived_full_quota_share_mirrors_the_gross,
    a_stated_full_quota_share_mirrors_the_gross,
)
from tests.properties.laws.repeating import repeating_the_estimates_changes_nothing
from tests.properties.laws.revenue import revenue_is_never_negative, revenue_needs_cover
from tests.properties.laws.splitting import splitting_a_contract_changes_nothing

# Each with the fewest figures that it must compare over the usual seeds.
LAWS = {
    revenue_needs_cover: 500,
    revenue_is_never_negative: 500,
    no_loss_component_outlives_its_outflows: 150,
    a_contract_never_recognised_leaves_no_trace: 8000,
    a_derived_full_quota_share_mirrors_the_gross: 1500,
    a_stated_full_quota_share_mirrors_the_gross: 1500,
    repeating_the_estimates_changes_nothing: 8000,
    splitting_a_contract_changes_nothing: 8000,
    day_one_cash_counts_whether_listed_or_not: 500,
}
