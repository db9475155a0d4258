//! What Nightdrop knows of each provider. Each is one file in `data/`, and nothing else has to
//! list it. When a preset's id, type or subject changes, its file keeps the released options too, so
//! that a retry still finds what the release stored.

#[doc(hidden)]
pub mod event_list;

use event_list::Authentication::{Basic, Bearer, Oauth};
use event_list::Paging::{AfterLastId, Cursor, NextLink};
use event_list::{ConnectedAccounts, EventList};

/// Every preset, by name.
pub const ALL: &[Preset] = include!(concat!(env!("OUT_DIR"), "/all.rs"));

/// The providers that have a receiver of their own. Their schemes and samples are in code.
pub const BUILT_IN: &[Preset] = include!(concat!(env!("OUT_DIR"), "/built_in.rs"));

#[doc(hidden)]
pub const FIRST_RELEASE: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/first.rs"));

/// One provider.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Preset {
    /// Its name in settings and in a message's `source`.
    pub name: &'static str,
    /// Its name in prose.
    pub title: &'static str,
    /// The `CUSTOM_SCHEME` that it stands for.
    pub scheme: &'static str,
    /// What to store as its secret.
    pub secret: &'static str,
    /// How long it goes on sending a delivery that fails.
    pub retries: &'static str,
    /// Where its facts come from.
    pub source: &'static str,
    /// The best evidence for its signature.
    pub checked: Checked,
    /// What rests on a third party or on a guess, if anything does.
    pub unconfirmed: &'static str,
    /// What else its user should know.
    pub notes: &'static str,
    /// Which scheme gives its events what they lack as it stands: a type, a subject or an id.
    pub scheme_advice: &'static str,
    /// What it sends to test a URL, as far as that is known.
    pub registration: &'static str,
    /// It refuses a URL that has one of these, in any case.
    pub words_refused_in_url: &'static [&'static str],
    /// It refuses a URL with more characters than this.
    pub max_url_length: Option<usize>,
    /// What it offers for events that were missed, where Nightdrop reads no list of them.
    pub resending: &'static str,
    #[doc(hidden)]
    pub list: Option<EventList>,
    /// A typical event, with made-up values.
    pub example: Option<Example>,
}

/// What a scheme was checked against. None was tried against its live provider.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Checked {
    /// A test delivery that the vendor published.
    Vector,
    /// The vendor's code.
    Code,
    /// The vendor's documentation.
    Documentation,
    /// A third party's account, in part at least.
    ThirdParty,
}

/// The template of a sample. `nightdrop-samples` fills its `{{placeholders}}`.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Example {
    /// The type that the preset reads from it.
    pub event_type: &'static str,
    /// The template of a new subject.
    pub subject: &'static str,
    /// JSON, XML or a form.
    pub body: &'static str,
    /// The form field in which the body is sent, in base64.
    pub field: Option<&'static str>,
}

impl Checked {
    /// In a few words.
    pub fn describe(self) -> &'static str {
        match self {
            Self::Vector => "the vendor's test delivery",
            Self::Code => "the vendor's code",
            Self::Documentation => "the vendor's documentation",
            Self::ThirdParty => "unconfirmed: a third party",
        }
    }
}

/// A preset's scheme. Unlike [`ALL`], this brings nothing else into a binary.
pub fn scheme_of(name: &str) -> Option<&'static str> {
    const SCHEMES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/schemes.rs"));
    SCHEMES.iter().find(|(known, _)| *known == name).map(|(_, scheme)| *scheme)
}

/// The options that a preset had for the id, the type and the subject, where it now has others.
#[doc(hidden)]
pub fn released_options_of(name: &str) -> &'static str {
    const RELEASED: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/released.rs"));
    RELEASED.iter().find(|(known, _)| *known == name).map_or("", |(_, options)| options)
}
