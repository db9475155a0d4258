//! Where each service is.

use std::time::Duration;

use http::Uri;
use nightdrop_settings::{SettingError, Settings};

/// The AWS services that Nightdrop's functions call.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "they are the services' own names")]
pub enum Service {
    DynamoDb,
    Sqs,
    S3,
    SecretsManager,
    Sns,
}

#[derive(Debug, Clone)]
pub(crate) struct ServiceUrl {
    pub service: Service,
    pub url: String,
    pub is_overridden: bool,
}

impl Service {
    pub(crate) const ALL: [Self; 5] =
        [Self::DynamoDb, Self::Sqs, Self::S3, Self::SecretsManager, Self::Sns];

    /// Short enough that a call on a dead connection is tried again within a delivery's deadline.
    pub(crate) fn attempt_timeout(self) -> Duration {
        Duration::from_millis(if self == Self::S3 { 2000 } else { 1000 })
    }

    /// S3 closes an idle connection after about 20 s, and the others after about a minute.
    pub(crate) fn idle_timeout(self) -> Duration {
        Duration::from_secs(if self == Self::S3 { 15 } else { 50 })
    }

    fn host_and_setting(self) -> (&'static str, &'static str) {
        match self {
            Self::DynamoDb => ("dynamodb", "AWS_ENDPOINT_URL_DYNAMODB"),
            Self::Sqs => ("sqs", "AWS_ENDPOINT_URL_SQS"),
            Self::S3 => ("s3", "AWS_ENDPOINT_URL_S3"),
            Self::SecretsManager => ("secretsmanager", "AWS_ENDPOINT_URL_SECRETS_MANAGER"),
            Self::Sns => ("sns", "AWS_ENDPOINT_URL_SNS"),
        }
    }
}

/// The endpoints that are known without the SDK's rules, which settle the rest: FIPS and the
/// other partitions. Knowing one lets its connection be opened during start-up.
pub(crate) fn known(
    settings: &Settings,
    region: &str,
    fips: bool,
) -> Result<Vec<ServiceUrl>, SettingError> {
    let common = settings.parse("AWS_ENDPOINT_URL", url)?;
    let mut endpoints = Vec::new();
    for service in Service::ALL {
        let (host, setting) = service.host_and_setting();
        if let Some(url) = settings.parse(setting, url)?.or_else(|| common.clone()) {
            endpoints.push(ServiceUrl { service, url, is_overridden: true });
        } else if !fips && is_commercial(region) {
            endpoints.push(ServiceUrl {
                service,
                url: format!("https://{host}.{region}.amazonaws.com"),
                is_overridden: false,
            });
        }
    }
    Ok(endpoints)
}

fn is_commercial(region: &str) -> bool {
    let parts: Vec<_> = region.split('-').collect();
    matches!(parts[..], ["af" | "ap" | "ca" | "eu" | "il" | "me" | "mx" | "sa" | "us", _, _])
}

fn url(text: &str) -> Result<String, &'static str> {
    match text.parse::<Uri>() {
        Ok(uri) if matches!(uri.scheme_str(), Some("http" | "https")) => Ok(text.to_owned()),
        _ => Err("is not an http or https URL"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn urls(settings: &[(&str, &str)], region: &str, fips: bool) -> Vec<String> {
        let settings = settings.iter().copied().collect();
        known(&settings, region, fips).unwrap().into_iter().map(|endpoint| endpoint.url).collect()
    }

    #[test]
    fn only_commercial_regions_are_resolved_here() {
        assert_eq!(
            urls(&[], "eu-west-1", false)[..2],
            ["https://dynamodb.eu-west-1.amazonaws.com", "https://sqs.eu-west-1.amazonaws.com"]
        );
        for (region, fips) in [
            ("cn-north-1", false),
            ("us-gov-west-1", false),
            ("eusc-de-east-1", false),
            ("us-east-1", true),
        ] {
            assert!(urls(&[], region, fips).is_empty(), "{region}");
        }
    }

    #[test]
    fn a_service_endpoint_wins_over_the_common_one() {
        let settings = [
            ("AWS_ENDPOINT_URL", "http://127.0.0.1:1"),
            ("AWS_ENDPOINT_URL_SQS", "http://127.0.0.1:2"),
        ];
        assert_eq!(
            urls(&settings, "cn-north-1", false)[..2],
            ["http://127.0.0.1:1", "http://127.0.0.1:2"]
        );
    }
}
