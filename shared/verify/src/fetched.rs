//! Events that come from a provider's API. TLS to its host is their proof, in a signature's place.

use std::sync::LazyLock;

use http::HeaderMap;
use jiff::Timestamp;

use crate::identity::KeyedBy;
use crate::lookup::Lookup;
use crate::scheme::Proof;
use crate::{Delivery, Event, Provider};

#[doc(hidden)]
impl Provider {
    /// Whether its dedupe key is the value at `pointer`, and nothing else.
    pub fn is_keyed_by(&self, pointer: &str) -> bool {
        self.identity.key == KeyedBy::Values(Lookup::at(pointer))
    }

    /// The event of one item of its list; or none, if the item has no id by which its webhook is known.
    pub fn identify_fetched<'a>(&self, item: &'a [u8]) -> Option<Event<'a>> {
        static NO_HEADERS: LazyLock<HeaderMap> = LazyLock::new(HeaderMap::new);
        let delivery = Delivery::new(&NO_HEADERS, item);
        let verified = self.verified(delivery, Proof::default(), Timestamp::UNIX_EPOCH);
        let event = Event { is_fetched: true, ..self.identity.of_whole(&verified) };
        (verified.expects_id() && event.has_id()).then_some(event)
    }
}
