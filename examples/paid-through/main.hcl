# For the built-in simulated account: renewctl --sandbox plan

locals {
  # Half a year from each plan. A fixed date, such as "2027-09-30", works too.
  half_a_year = timeadd(plantimestamp(), "4380h")
}

resource "instance" "web" {
  id            = "ins-4kq7m2xa"
  paid_through  = local.half_a_year
  include_disks = true
}

# It is isolated. The renewal brings it back, and then it is put on auto-renewal.
resource "instance" "forgotten" {
  id           = "ins-u5g0z6pk"
  paid_through = local.half_a_year
  renewal      = "auto"
}

limits {
  max_spend = 1000
}
