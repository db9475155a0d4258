use std::fmt;
use std::sync::Arc;

use jiff::Timestamp;

use crate::document::batch::SplitError;
use crate::identity::{Identity, KeyedBy};
use crate::scheme::Proof;
use crate::{Comparison, Delivery, Event};

/// A delivery that its provider is proven to have sent. It can only become that provider's events.
pub struct Verified<'a> {
    pub(crate) delivery: Delivery<'a>,
    /// The body as it was sent, if `delivery` has it unpacked.
    pub(crate) packed: Option<&'a [u8]>,
    pub(crate) proof: Proof<'a>,
    pub(crate) at: Timestamp,
    pub(crate) source: &'static str,
    pub(crate) endpoint: Option<Arc<str>>,
    pub(crate) identity: Arc<Identity>,
    pub(crate) comparison: Arc<Comparison>,
}

impl<'a> Verified<'a> {
    /// Where the signature or token was: the name of a header, `path`, `body` or `credential`.
    pub fn proof(&self) -> &'a str {
        self.proof.place
    }

    /// Whether the provider still uses the previous secret, which then cannot be retired yet.
    pub fn by_previous_secret(&self) -> bool {
        self.proof.by_previous_secret
    }

    /// Its events: one for each item of a batch, which may be none; and otherwise one.
    pub fn into_events(self) -> Vec<Event<'a>> {
        self.identity.of_items(&self).unwrap_or_else(|cause| {
            let is_oversized_batch = cause == SplitError::TooManyItems;
            vec![Event { is_oversized_batch, ..self.identity.of_whole(&self) }]
        })
    }

    /// Whether its scheme has `batch=`, and that matches nothing in it.
    #[doc(hidden)]
    pub fn lacks_batch(&self) -> bool {
        let split = self.identity.batch.as_ref().map(|batch| batch.split(self.delivery.body));
        matches!(split, Some(Err(SplitError::NoBatch)))
    }

    /// Whether its scheme has `id=`.
    #[doc(hidden)]
    pub fn expects_id(&self) -> bool {
        matches!(self.identity.key, KeyedBy::Values(_))
    }

    pub(crate) fn scope(&self) -> String {
        crate::scope::of(self.source, self.endpoint.as_deref())
    }
}

impl fmt::Debug for Verified<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Verified").field("proof", &self.proof.place).finish_non_exhaustive()
    }
}
