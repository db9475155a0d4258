//! What the standby's bucket says beside its events: where traffic should go, and who is ready for it.
//!
//! Every few minutes each receiver of both regions answers a roll call, by writing the empty object
//! `ready/<region's part>/<its name>.<a digest of how it verifies>`. So one listing shows whether
//! the standby would take what home takes.

use std::collections::BTreeMap;

use bytes::Bytes;
use jiff::{SignedDuration, Timestamp};
use nightdrop_aws::Aws;
use sha2::{Digest, Sha256};

use crate::bucket::{Bucket, Place};
use crate::{Buckets, Error, StandbyLocation};

/// While this object is there, traffic goes to the standby.
const SWITCH: &str = "traffic/standby";
const READY: &str = "ready/";
/// One roll call may be missed.
const ANSWER_LASTS: SignedDuration = SignedDuration::from_mins(12);
/// Too few to test a guess at a secret against, and enough to tell two apart.
const DIGEST_BYTES: usize = 3;

/// The standby's bucket alone. Nothing here calls home.
#[derive(Debug)]
pub struct Standby {
    buckets: Buckets,
    is_here: bool,
}

/// A way in which the standby is not ready.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Shortfall {
    /// So the standby is compared with what home said last, if that was within a day.
    #[error("no receiver at home has written to the standby's bucket lately")]
    HomeSilent,
    /// With the name of a receiver that home has.
    #[error("the standby lacks {0}, or there it cannot start or read its secret")]
    Missing(String),
    /// With the name of a receiver that both have.
    #[error("the standby has other secrets or settings for {0} than home")]
    Differs(String),
}

impl Standby {
    /// Makes no call.
    pub fn new(aws: &Aws, location: &StandbyLocation) -> Self {
        let standby = Some(location.bucket(aws));
        let buckets = Buckets { home: None, standby, on_unreached: None, aws: aws.clone() };
        Self { buckets, is_here: location.is_here() }
    }

    /// Where its receivers hold events, and set deliveries aside.
    pub fn buckets(&self) -> &Buckets {
        &self.buckets
    }

    /// As [`Store::count_held`](crate::Store::count_held).
    pub async fn count_held(&self, limit: usize) -> Result<(usize, Option<Timestamp>), Error> {
        self.buckets.count_held(Place::Standby, limit).await
    }

    /// Whether an operator has sent the traffic here.
    pub async fn is_on(&self) -> Result<bool, Error> {
        Ok(self.buckets.list(SWITCH, "").next().await?.is_some())
    }

    /// Sends the traffic here, or lets it go home.
    pub async fn switch(&self, is_on: bool) -> Result<(), Error> {
        match is_on {
            true => self.bucket()?.put(SWITCH, Bytes::new()).await,
            false => self.bucket()?.delete(SWITCH).await,
        }
    }

    /// `description` has all that decides what the receiver `name` takes, its secret included.
    pub async fn answer_roll_call(&self, name: &str, description: &str) -> Result<(), Error> {
        let bucket = self.bucket()?;
        let digest = Sha256::new().chain_update(&bucket.name).chain_update(description).finalize();
        let part = if self.is_here { "standby" } else { "home" };
        let key = format!("{READY}{part}/{name}.{}", hex::encode(&digest[..DIGEST_BYTES]));
        bucket.put(&key, Bytes::new()).await
    }

    /// Compares the latest answers of the two regions.
    pub async fn shortfalls(&self, now: Timestamp) -> Result<Vec<Shortfall>, Error> {
        let (mut listing, mut answers) = (self.buckets.list(READY, ""), Vec::new());
        while let Some((_, object)) = listing.next().await? {
            answers.push((object.modified_at.unwrap_or_default(), object.key));
        }
        Ok(compare(answers, now.as_second()))
    }

    fn bucket(&self) -> Result<&Bucket, Error> {
        self.buckets.at(Place::Standby)
    }
}

/// `answers` are keys, each with the second at which it was written.
fn compare(mut answers: Vec<(i64, String)>, now: i64) -> Vec<Shortfall> {
    answers.sort();
    let of = |part: &'static str| {
        answers.iter().filter_map(move |(at, key)| {
            Some((*at, key.strip_prefix(READY)?.strip_prefix(part)?.rsplit_once('.')?))
        })
    };
    let counts_at = |time: i64, at: i64| time - at <= ANSWER_LASTS.as_secs();
    let latest = |part, time| -> BTreeMap<_, _> {
        of(part).filter(|(at, _)| counts_at(time, *at)).map(|(_, answer)| answer).collect()
    };
    // The comparison matters most while home is down, so then its last answers count.
    let last_from_home = of("home/").next_back().map(|(at, _)| at);
    let silent_since = last_from_home.filter(|at| !counts_at(now, *at));
    let (home, standby) = (latest("home/", silent_since.unwrap_or(now)), latest("standby/", now));
    let shortfall = |(name, digest): (&&str, &&str)| match standby.get(name) {
        None => Some(Shortfall::Missing((*name).to_owned())),
        Some(other) => (other != digest).then(|| Shortfall::Differs((*name).to_owned())),
    };
    let is_silent = home.is_empty() || silent_since.is_some();
    home.iter().filter_map(shortfall).chain(is_silent.then_some(Shortfall::HomeSilent)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn while_home_is_silent_the_standby_is_compared_with_its_last_answers() {
        let answers = [
            (0, "home/retired.aa"),
            (3000, "home/brass.aa"),
            (3000, "home/stripe.aa"),
            (3001, "home/wise.aa"),
            (3000, "standby/stripe.aa"),
            (9000, "standby/brass.bb"),
            (9000, "standby/wise.aa"),
        ];
        let answers = answers.map(|(at, name)| (at, format!("{READY}{name}")));
        let expected = [
            Shortfall::Differs("brass".to_owned()),
            Shortfall::Missing("stripe".to_owned()),
            Shortfall::HomeSilent,
        ];
        assert_eq!(compare(answers.into(), 9001), expected);
    }
}
