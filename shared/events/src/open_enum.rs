//! Enums of strings to which a provider may add at any time.

/// Declares an enum with a variant for each documented string and `Other` for the rest.
///
/// A macro, so that each string is written once and its two conversions cannot disagree.
macro_rules! open_enum {
    ($(#[$doc:meta])* $name:ident { $($(#[$note:meta])* $variant:ident = $text:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $(#[doc = concat!(" `", $text, "`.")] $(#[$note])* $variant,)+
            /// A value that the provider does not document.
            Other(String),
        }

        impl $name {
            /// The value as the provider writes it.
            pub fn as_str(&self) -> &str {
                match self {
                    $(Self::$variant => $text,)+
                    Self::Other(text) => text,
                }
            }
        }

        impl From<&str> for $name {
            fn from(text: &str) -> Self {
                match text {
                    $($text => Self::$variant,)+
                    _ => Self::Other(text.to_owned()),
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.as_str())
            }
        }

        impl $crate::read::Field<'_> for $name {
            fn from_field(json: $crate::read::Json<'_>) -> Self {
                Self::from(json.text().as_deref().unwrap_or_default())
            }
        }

        impl $crate::read::FromJson for $name {
            fn from_json(json: $crate::read::Json<'_>) -> Option<Self> {
                json.text().as_deref().map(Self::from)
            }
        }
    };
}

pub(crate) use open_enum;
