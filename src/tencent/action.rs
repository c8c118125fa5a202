//! An API action, and a request for it.

use std::fmt;

use serde_json::Value;

#[derive(Debug)]
pub struct Service {
    pub name: &'static str,
    pub version: &'static str,
    /// As a CAM policy names it.
    cam_name: &'static str,
}

#[derive(Debug)]
pub struct Action {
    pub service: Service,
    pub name: &'static str,
    /// The vendor's limit for each gateway and sub-account.
    pub per_second: u16,
    /// It has to go to the gateway of its region.
    pub is_regional: bool,
}

/// A file's actions and what each is for. The CAM policies are made from these.
pub type Table = &'static [(&'static Action, Purpose)];

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Purpose {
    Always,
    Regions,
    Instances,
    Tags,
    Projects,
    SeeClaims,
    Orders,
    Balance,
    Forecast,
    QuoteRenewal,
    QuoteConversion,
    // The writes, from here on.
    SetFlag,
    Claim,
    Renew,
    ToPrepaid,
    ToPostpaid,
}

impl Purpose {
    pub fn writes(self) -> bool {
        self >= Self::SetFlag
    }

    pub fn places_order(self) -> bool {
        self >= Self::Renew
    }
}

impl Service {
    pub const fn new(name: &'static str, version: &'static str) -> Self {
        Self {
            name,
            version,
            cam_name: name,
        }
    }

    pub const fn in_cam_under(self, cam_name: &'static str) -> Self {
        Self { cam_name, ..self }
    }

    pub const fn action(self, name: &'static str, per_second: u16) -> Action {
        Action {
            service: self,
            name,
            per_second,
            is_regional: false,
        }
    }
}

impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.service.name, self.name)
    }
}

/// Not `Debug`, as the body can hold a token.
pub struct Request {
    pub action: &'static Action,
    pub region: Option<String>,
    pub body: String,
}

impl Action {
    pub const fn regional(self) -> Self {
        Self {
            is_regional: true,
            ..self
        }
    }

    /// As a CAM policy names it.
    pub fn permission(&self) -> String {
        format!("{}:{}", self.service.cam_name, self.name)
    }

    /// Null parameters are left out.
    pub fn request(&'static self, region: Option<&str>, mut parameters: Value) -> Request {
        if let Some(parameters) = parameters.as_object_mut() {
            parameters.retain(|_, value| !value.is_null());
        }
        Request {
            action: self,
            region: region.map(str::to_owned),
            body: parameters.to_string(),
        }
    }
}
