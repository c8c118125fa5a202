# For the built-in simulated account: renewctl --sandbox plan

variable "dev_days" {
  description = "How long a development machine lives before it stops renewing"
  type        = number
  default     = 180

  validation {
    condition     = var.dev_days >= 30
    error_message = "Give people at least a month."
  }
}

# Whatever is tagged prod renews: any product, bought today or next month.
policy "production" {
  match {
    tags = { env = "prod" }
  }
  renewal = "auto"
}

# Someone has to choose to keep the rest.
policy "not_production" {
  match {
    tags = { env = ["dev", "staging"] }
  }
  renewal = "manual"
}

# Old development machines lapse. The higher priority beats the policy above.
policy "stale" {
  match {
    types = ["cvm_instance"]
    tags  = { env = "dev" }
  }
  where    = try(instance.age_days > var.dev_days, false)
  priority = 10
  renewal  = "expire"
}

# A resource beats every policy.
resource "postgres_instance" "orders_staging" {
  id      = "postgres-r5c1hy7m"
  renewal = "auto"
}

# A mistyped tag cannot take the fleet off auto-renewal.
limits {
  max_lapses = 5
}
