//! What a config asks for, once its expressions are evaluated.

use rust_decimal::Decimal;

use crate::diagnostic::Place;
use crate::model::{ChargeType, Deadline, Kind, Login, Period, Product, Renewal};

/// A value, and where the config gives it.
#[derive(Debug, Clone)]
pub struct Written<T> {
    pub value: T,
    pub place: Place,
}

#[derive(Debug, Clone, Default)]
pub struct Provider {
    /// The block's header. `None` for the default provider when it is not written.
    pub place: Option<Place>,
    pub alias: Option<String>,
    pub login: Login,
    /// `None` means every region. Never empty.
    pub regions: Option<Vec<String>>,
    pub allowed_account_ids: Option<Written<Vec<String>>>,
    /// `check_balance = false`: another account pays for this one.
    pub ignores_balance: bool,
}

impl Provider {
    /// As a config refers to it: `tencentcloud` or `tencentcloud.ALIAS`.
    pub fn name(&self) -> String {
        match &self.alias {
            Some(alias) => format!("tencentcloud.{alias}"),
            None => "tencentcloud".to_owned(),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Resource {
    /// `cvm_instance.web`, or `cvm_instance.web["KEY"]` with `for_each`.
    pub address: String,
    /// The block's header.
    pub place: Place,
    /// An index into `Config::providers`.
    pub provider: usize,
    /// `None` for the type `instance`, which takes any.
    pub kind: Option<Kind>,
    /// As its id tells.
    pub product: Option<&'static Product>,
    pub id: String,
    pub region: Option<String>,
    pub settings: Settings,
}

/// What a resource or policy asks for. `None` leaves the attribute alone.
#[derive(Debug, Clone, Default)]
pub struct Settings {
    pub charge_type: Option<Written<ChargeType>>,
    pub purchase_months: Option<Written<u8>>,
    pub convert_data_disks: Option<Written<bool>>,
    pub renewal: Option<Written<Renewal>>,
    pub renewal_period: Option<Written<Period>>,
    pub paid_through: Option<Written<Deadline>>,
    pub include_disks: Option<Written<bool>>,
}

impl Settings {
    /// The settings that a block for `kind` can have; without a kind, all of them.
    pub(super) fn names(kind: Option<Kind>) -> Vec<&'static str> {
        let mut names = vec!["renewal", "renewal_period", "paid_through"];
        if kind != Some(Kind::Subscription) {
            names.extend(["charge_type", "purchase_months"]);
        }
        if kind.is_none_or(|kind| kind == Kind::Machine) {
            names.extend(["convert_data_disks", "include_disks"]);
        }
        names
    }

    /// Each setting's name, with its value as a config writes it and its place.
    pub fn written(&self) -> [(&'static str, Option<Written<String>>); 7] {
        fn shown<T: ToString>(setting: &Option<Written<T>>) -> Option<Written<String>> {
            (setting.as_ref()).map(|it| Written {
                value: it.value.to_string(),
                place: it.place.clone(),
            })
        }
        [
            ("charge_type", shown(&self.charge_type)),
            ("purchase_months", shown(&self.purchase_months)),
            ("convert_data_disks", shown(&self.convert_data_disks)),
            ("include_disks", shown(&self.include_disks)),
            ("paid_through", shown(&self.paid_through)),
            ("renewal", shown(&self.renewal)),
            ("renewal_period", shown(&self.renewal_period)),
        ]
    }

    /// Whether it could lead to a purchase or a move to postpaid.
    pub fn may_order(&self) -> bool {
        self.charge_type.is_some() || self.paid_through.is_some()
    }
}

#[derive(Debug, Clone, Default)]
pub struct Limits {
    pub max_spend: Option<Written<Decimal>>,
    pub max_changes: Option<Written<usize>>,
    pub max_lapses: Option<Written<usize>>,
}
