# For the built-in simulated account: renewctl --sandbox plan

provider "tencentcloud" {
  regions = ["ap-singapore"]
}

# Production databases never lapse, including those bought next month.
policy "production" {
  match {
    types = ["postgres_instance"]
    tags  = { env = "prod" }
  }
  renewal = "auto"
}

# A forgotten server stops renewing.
resource "cvm_instance" "load_test" {
  id      = "ins-z1p9s4hv"
  renewal = "expire"
}

# A pay-as-you-go server that is here to stay gets a year's term.
resource "cvm_instance" "web" {
  id              = "ins-r8hr2upy"
  charge_type     = "prepaid"
  purchase_months = 12
  renewal         = "auto"
}

limits {
  max_spend  = 1000
  max_lapses = 1
}
