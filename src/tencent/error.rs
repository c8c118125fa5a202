//! A failed call, and what its code says about the next step.

use std::fmt;

use super::action::{Action, Request};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ErrorKind {
    /// Over the rate limit. Nothing happened.
    Throttled,
    /// No connection was made, or the signature was too old to be looked at. Nothing happened.
    Undelivered,
    /// The instance is in another operation. Nothing happened.
    Busy,
    /// It may or may not have taken effect.
    Unclear,
    /// The reply was not the API's and asking again will not mend that. A write may have taken effect.
    Garbled,
    /// The account cannot pay.
    Money,
    Access,
    /// The product is not offered in the region.
    NotServed,
    Refused,
}

/// The codes of each kind. One without a dot stands for its whole family.
const CODES: [(ErrorKind, &[&str]); 6] = [
    (
        ErrorKind::Throttled,
        &[
            "FailedOperation.OperateFrequencyLimitedError",
            "LimitExceeded.RateLimitExceeded",
            "RequestLimitExceeded",
        ],
    ),
    (
        ErrorKind::Busy,
        &[
            "FailedOperation.ResourceTagProcessing",
            "InvalidDisk.Busy",
            "MutexOperation.TaskRunning",
            "OperationDenied.DiskOperationInProgress",
            "OperationDenied.InstanceCreating",
            "OperationDenied.InstanceOperationInProgress",
            "OperationDenied.InstanceStatusLimitError",
            "OperationDenied.InstanceStatusLimitOpError",
            "OperationDenied.ROInstanceStatusLimitOpError",
            "ResourceBusy",
            "ResourceInUse.InstanceBeenLocked",
            "UnsupportedOperation.DiskLatestOperationUnfinished",
            "UnsupportedOperation.InstanceStateEnterRescueMode",
            "UnsupportedOperation.InstanceStateEnterServiceLiveMigrate",
            "UnsupportedOperation.InstanceStateExitRescueMode",
            "UnsupportedOperation.InstanceStateExitServiceLiveMigrate",
            "UnsupportedOperation.InstanceStatePending",
            "UnsupportedOperation.InstanceStateRebooting",
            "UnsupportedOperation.InstanceStateServiceLiveMigrate",
            "UnsupportedOperation.InstanceStateStarting",
            "UnsupportedOperation.InstanceStateStopping",
            "UnsupportedOperation.LatestOperationUnfinished",
        ],
    ),
    (
        // Services name many of their inner faults, and some come after an order is placed.
        ErrorKind::Unclear,
        &[
            "",
            "DBError",
            "FailedOperation.CMQResponseError",
            "FailedOperation.CamCheckResourceError",
            "FailedOperation.CamSigAndAuthError",
            "FailedOperation.CdbCgwConnectError",
            "FailedOperation.CreateOrderFailed",
            "FailedOperation.DBError",
            "FailedOperation.DatabaseAccessError",
            "FailedOperation.DatabaseAffectedError",
            "FailedOperation.FailedOperationError",
            "FailedOperation.FlowCreateError",
            "FailedOperation.OssAccessError",
            "FailedOperation.PayOrderFailed",
            "FailedOperation.QueryDealFailed",
            "FailedOperation.QueryTradeStatusError",
            "FailedOperation.RenewResourcesFailed",
            "FailedOperation.ServiceAccessError",
            "FailedOperation.SystemError",
            "FailedOperation.TradeAccessError",
            "FailedOperation.TradeCallBillingGatewayFailed",
            "FailedOperation.TradeCreateError",
            "FailedOperation.TradePayOrdersError",
            "FailedOperation.TradeQueryOrderError",
            "FailedOperation.Unknown",
            "FailedOperation.WhitelistConnectError",
            "FlowError",
            "InternalError",
            "InternalServerError",
            "OperationDenied.InternalTradeErrorErr",
            "ServiceUnavailable",
            "SystemError",
            "TradeDealConflict",
            "UnknownError",
            "UnknownParameter.HttpError",
            "UnknownParameter.InternalInnerServiceError",
        ],
    ),
    (
        ErrorKind::Money,
        &[
            "AccountQualificationRestrictions",
            "FailedOperation.BalanceInsufficient",
            "FailedOperation.InsufficientBalance",
            "FailedOperation.PayFailed",
            "InvalidAccount.InsufficientBalance",
            "InvalidAccount.UnpaidOrder",
            "InvalidPermission",
            "OperationDenied.InsufficientBalanceError",
            "OperationDenied.TradePermissionError",
            "ResourceUnavailable.AccountBalanceNotEnough",
            "UnauthorizedOperation.NotHavePaymentRight",
        ],
    ),
    (
        ErrorKind::Access,
        &[
            "AuthFailure",
            "FailedOperation.CamAuthFailed",
            "InvalidParameter.PermissionDenied",
            "OperationDenied.CamDeniedError",
            "OperationDenied.InstanceAccessDeniedError",
            "OperationDenied.UserHasNoStrategy",
            "ResourceUnavailable.ResourceNoPermission",
            "UnauthorizedOperation",
        ],
    ),
    (
        // The gateway's own code, and those of the services behind it.
        ErrorKind::NotServed,
        &[
            "AuthFailure.InvalidRegion",
            "InvalidParameterValue.RegionNotSupported",
            "InvalidParameterValue.UnsupportedRegionError",
            "RegionNotSupported",
            "UnsupportedOperation.Region",
            "UnsupportedRegion",
        ],
    ),
];

impl ErrorKind {
    pub fn of(code: &str) -> Self {
        let family = code.split_once('.').map_or(code, |(family, _)| family);
        let listing = |code| CODES.iter().find(|(_, codes)| codes.contains(&code));
        listing(code)
            .or_else(|| listing(family))
            .map_or(Self::Refused, |(kind, _)| *kind)
    }

    /// Whether the same request could go through later.
    pub fn may_pass(self) -> bool {
        matches!(
            self,
            Self::Throttled | Self::Undelivered | Self::Unclear | Self::Busy
        )
    }

    /// Whether a write that ended this way may have taken effect.
    pub fn is_in_doubt(self) -> bool {
        matches!(self, Self::Unclear | Self::Garbled)
    }
}

#[derive(Debug, Clone)]
pub struct ApiError {
    pub kind: ErrorKind,
    /// The action and its region.
    pub call: Box<str>,
    pub(super) action: Option<&'static Action>,
    /// `None` when the fault is not the API's own word.
    pub code: Option<String>,
    pub message: String,
    pub request_id: Option<String>,
    /// What to do, where the client knows more than the kind tells.
    pub hints: Vec<String>,
}

impl ApiError {
    pub(super) fn new(kind: ErrorKind, request: &Request, message: impl Into<String>) -> Self {
        let call = match &request.region {
            Some(region) => format!("{} in {region}", request.action),
            None => request.action.to_string(),
        };
        Self {
            action: Some(request.action),
            ..Self::outside_api(kind, &call, message)
        }
    }

    /// A failure on the way to a call, such as in getting its key.
    pub fn outside_api(kind: ErrorKind, call: &str, message: impl Into<String>) -> Self {
        Self {
            kind,
            call: call.into(),
            action: None,
            code: None,
            message: message.into(),
            request_id: None,
            hints: Vec::new(),
        }
    }

    pub fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.hints.push(hint.into());
        self
    }

    /// Whether a CAM policy denied the call, which it can do for a single instance.
    pub fn is_denial(&self) -> bool {
        const SIGNS: [&str; 5] = [
            "Unauthorized",
            "Denied",
            "NoStrategy",
            "NoPermission",
            "CamAuthFailed",
        ];
        let code = self.code.as_deref().unwrap_or_default();
        self.kind == ErrorKind::Access
            && !code.contains("MFA")
            && SIGNS.iter().any(|sign| code.contains(sign))
    }

    /// A note on a call that the result can do without: why it failed, and the `consequence`.
    pub fn note(&self, consequence: &str) -> String {
        let denied = self.action.filter(|_| self.is_denial());
        match denied.map(Action::permission) {
            Some(name) => format!("the key lacks the permission {name}, so {consequence}"),
            None => format!("{consequence}, as a call failed: {self}"),
        }
    }

    /// What to do next.
    pub fn advice(&self) -> Vec<String> {
        if !self.hints.is_empty() {
            return self.hints.clone();
        }
        let advice = match self.kind {
            ErrorKind::Throttled => {
                "other clients are using this sub-account's rate limit; run again later"
            }
            ErrorKind::Undelivered | ErrorKind::Garbled => {
                "check the network, HTTPS_PROXY and the endpoint, then run again"
            }
            ErrorKind::Busy => {
                "run again once the instance's other operation has ended, or raise --timeout"
            }
            ErrorKind::Unclear => {
                "this is often brief, so run again; Tencent Cloud support can trace a request id"
            }
            ErrorKind::Money => "top up the account or settle its unpaid orders, then run again",
            ErrorKind::Access => {
                "check the key and its CAM policy; `renewctl whoami` shows which key is in use"
            }
            ErrorKind::NotServed => {
                "this is not offered in that region; leave the instance out with --exclude or in the config"
            }
            ErrorKind::Refused => {
                "look the code up in Tencent Cloud's API reference; support can trace the request id"
            }
        };
        vec![advice.to_owned()]
    }
}

impl fmt::Display for ApiError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", self.call)?;
        if let Some(code) = &self.code {
            write!(f, "{code}: ")?;
        }
        f.write_str(&self.message)?;
        match &self.request_id {
            Some(request_id) => write!(f, " (request id {request_id})"),
            None => Ok(()),
        }
    }
}

impl std::error::Error for ApiError {}

#[cfg(test)]
mod tests {
    use super::ErrorKind::{self, *};

    #[test]
    fn the_code_decides_the_kind() {
        for (code, kind) in [
            ("RequestLimitExceeded.UinLimitExceeded", Throttled),
            ("LimitExceeded.RateLimitExceeded", Throttled),
            ("LimitExceeded.PrepayQuota", Refused),
            ("UnsupportedOperation.InstanceStateRebooting", Busy),
            ("UnsupportedOperation.InstanceStateIsolating", Refused),
            ("InternalError.TradeUnknownError", Unclear),
            ("FailedOperation.DatabaseAccessError", Unclear),
            ("", Unclear),
            ("InvalidAccount.UnpaidOrder", Money),
            ("AuthFailure.SignatureFailure", Access),
            ("UnsupportedRegion", NotServed),
            ("RegionNotSupported", NotServed),
            ("FailedOperation.TradeQueryOrderError", Unclear),
            ("FailedOperation", Refused),
            ("AuthFailure.InvalidRegion", NotServed),
            ("UnauthorizedOperation.NotHavePaymentRight", Money),
            ("InvalidParameter.PermissionDenied", Access),
            ("InvalidDisk.Busy", Busy),
            ("TradeDealConflict", Unclear),
            ("ResourceInUse.TagDuplicate", Refused),
            ("UnsupportedOperation.InstanceStateRescueMode", Refused),
        ] {
            assert_eq!(ErrorKind::of(code), kind, "{code}");
        }
    }
}
