//! Which failed deliveries are set aside, and how many. Anyone can send these, so a flood must
//! cost no more than docs/outages.md states.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use nightdrop_settings::{SettingError, Settings};
use nightdrop_store::Resources;
use tokio::time::Instant;

use crate::answer::Failure;
use crate::intake::MAX_BODY_BYTES;

const KEEP_REFUSED: &str = "NIGHTDROP_KEEP_REFUSED";
/// A body counts as one delivery for each of these that it begins.
const UNIT_BYTES: usize = 64 << 10;

pub(crate) struct Aside {
    refused: Option<Allowance>,
    /// Larger, since these are as likely to be authentic as any, and arise only in an outage.
    unverifiable: Option<Allowance>,
}

/// A burst, and after it one unit for each interval.
struct Allowance {
    burst: u32,
    interval: Duration,
    max_bytes: usize,
    /// When all that was spent will have been earned again.
    restored_at: Mutex<Instant>,
}

impl Aside {
    pub fn new(resources: &Resources, settings: &Settings) -> Result<Self, SettingError> {
        let keeps_refused = settings.switch(KEEP_REFUSED)?;
        if keeps_refused && resources.bucket.is_none() {
            return Err(SettingError::new(KEEP_REFUSED, "needs NIGHTDROP_BUCKET"));
        }
        Ok(Self {
            refused: keeps_refused.then(|| Allowance::new(100, Duration::from_secs(1), 1 << 20)),
            unverifiable: resources
                .hold
                .then(|| Allowance::new(300, Duration::from_millis(100), MAX_BODY_BYTES)),
        })
    }

    pub fn wants(&self, failure: &Failure) -> bool {
        self.allowance(failure).is_some()
    }

    /// Spends the allowance for a body, or says why not.
    pub fn make_room(&self, failure: &Failure, bytes: usize) -> Result<(), &'static str> {
        self.allowance(failure).ok_or("it is not wanted")?.spend(bytes, nightdrop_aws::steady_now())
    }

    fn allowance(&self, failure: &Failure) -> Option<&Allowance> {
        match failure {
            Failure::NotAuthentic(..) | Failure::AddressNotAllowed(_) => self.refused.as_ref(),
            Failure::NoSecret(_) => self.unverifiable.as_ref(),
            _ => None,
        }
    }
}

impl Allowance {
    fn new(burst: u32, interval: Duration, max_bytes: usize) -> Self {
        Self { burst, interval, max_bytes, restored_at: Instant::now().into() }
    }

    fn spend(&self, bytes: usize, now: Instant) -> Result<(), &'static str> {
        if !(1..=self.max_bytes).contains(&bytes) {
            return Err("the body is empty or too large");
        }
        let mut restored_at = self.restored_at.lock().unwrap_or_else(PoisonError::into_inner);
        let after = now.max(*restored_at) + self.interval * bytes.div_ceil(UNIT_BYTES) as u32;
        if after > now + self.interval * self.burst {
            return Err("too many were set aside just now");
        }
        *restored_at = after;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_gets_the_burst_and_then_the_rate_by_size() {
        for (bytes, expected) in [(1, 100 + 3600), (UNIT_BYTES + 1, 50 + 1800), ((1 << 20) + 1, 0)]
        {
            let allowance = Allowance::new(100, Duration::from_secs(1), 1 << 20);
            let start = Instant::now();
            let an_hour = (0..=360_000).map(|n| start + Duration::from_millis(n * 10));
            assert_eq!(
                an_hour.filter(|now| allowance.spend(bytes, *now).is_ok()).count(),
                expected
            );
        }
    }
}
