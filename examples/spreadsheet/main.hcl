# For the built-in simulated account: renewctl --sandbox plan

resource "instance" "sheet" {
  for_each = { for row in csvdecode(file("fleet.csv")) : trimspace(row.id) => row }
  id       = each.key
  region   = each.value.region
  renewal  = each.value.renewal
  # Null leaves the period as it is.
  renewal_period = trimspace(each.value.period) == "" ? null : each.value.period
}
