# For the built-in simulated account: renewctl --sandbox plan

locals {
  rows = {
    for row in csvdecode(file("fleet.csv")) : trimspace(row.id) => {
      region  = row.region
      renewal = row.renewal
      # Null leaves the period as it is.
      period = trimspace(row.period) == "" ? null : row.period
    }
  }
  databases = { for id, row in local.rows : id => row if startswith(id, "postgres-") }
  machines  = { for id, row in local.rows : id => row if !startswith(id, "postgres-") }
}

resource "cvm_instance" "sheet" {
  for_each       = local.machines
  id             = each.key
  region         = each.value.region
  renewal        = each.value.renewal
  renewal_period = each.value.period
}

resource "postgres_instance" "sheet" {
  for_each       = local.databases
  id             = each.key
  region         = each.value.region
  renewal        = each.value.renewal
  renewal_period = each.value.period
}
