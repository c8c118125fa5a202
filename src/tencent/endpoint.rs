//! Which URL a request goes to.

use anyhow::Context;
use reqwest::Url;

use crate::http;
use crate::model::{Site, is_region};

#[derive(Debug, Clone)]
pub enum Endpoint {
    /// The vendor's own hosts.
    Vendor,
    /// One URL for every service, in which `{service}` and `{region}` are filled in.
    Template(String),
}

impl Endpoint {
    pub fn template(text: &str) -> anyhow::Result<Self> {
        let endpoint = Self::Template(text.trim().to_owned());
        endpoint.url(Site::default(), "sts", None, false)?;
        Ok(endpoint)
    }

    pub fn uses_tls(&self) -> bool {
        self.url(Site::default(), "sts", None, false)
            .map_or(true, |url| url.scheme() == "https")
    }

    pub(super) fn url(
        &self,
        site: Site,
        service: &str,
        region: Option<&str>,
        is_regional: bool,
    ) -> anyhow::Result<Url> {
        if let Some(region) = region {
            anyhow::ensure!(is_region(region), "{region:?} is not a region");
        }
        let text = match (self, region, site) {
            (Self::Template(template), ..) => template
                .replace("{service}", service)
                .replace("{region}", region.unwrap_or(home_region(site))),
            // Finance zones answer only at their own gateways.
            (Self::Vendor, Some(region), _) if is_regional || is_finance_zone(region) => {
                format!("https://{service}.{region}.tencentcloudapi.com")
            }
            (Self::Vendor, _, Site::International) => {
                format!("https://{service}.intl.tencentcloudapi.com")
            }
            (Self::Vendor, _, Site::China) => format!("https://{service}.tencentcloudapi.com"),
        };
        http::private_url(&text).context("the endpoint cannot be used")
    }
}

pub fn is_finance_zone(region: &str) -> bool {
    region.ends_with("-fsi")
}

/// For calls that must name a region though any would do.
pub fn home_region(site: Site) -> &'static str {
    match site {
        Site::International => "ap-singapore",
        Site::China => "ap-guangzhou",
    }
}

/// The `Host` header for `url`.
pub fn host_of(url: &Url) -> String {
    let host = url.host_str().unwrap_or_default();
    url.port()
        .map_or_else(|| host.to_owned(), |port| format!("{host}:{port}"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Site::{China, International};

    #[test]
    fn each_site_and_finance_zone_has_its_own_gateway_unless_a_template_is_filled_in() {
        let vendor = &Endpoint::Vendor;
        let template = &Endpoint::template("https://{service}.{region}.example.com:8443").unwrap();
        let (tokyo, finance) = (Some("ap-tokyo"), Some("ap-shanghai-fsi"));
        let finance_host = "cvm.ap-shanghai-fsi.tencentcloudapi.com";
        for (endpoint, site, region, host) in [
            (vendor, International, tokyo, "cvm.intl.tencentcloudapi.com"),
            (vendor, China, None, "cvm.tencentcloudapi.com"),
            (vendor, International, finance, finance_host),
            (vendor, China, finance, finance_host),
            (template, China, tokyo, "cvm.ap-tokyo.example.com:8443"),
            (template, China, None, "cvm.ap-guangzhou.example.com:8443"),
        ] {
            let url = endpoint.url(site, "cvm", region, false).unwrap();
            assert_eq!(host_of(&url), host);
        }
    }

    #[test]
    fn a_region_cannot_redirect_a_request() {
        let url = Endpoint::Vendor.url(China, "cvm", Some("example.com/x-fsi"), false);
        assert!(url.is_err());
    }
}
