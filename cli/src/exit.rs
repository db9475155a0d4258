//! Exit codes, and the error message that goes with one.

use std::fmt;
use std::process::ExitCode;

use nightdrop_aws::CallError;
use nightdrop_verify::{SecretError, SettingError, SignError};

use crate::output;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Exit {
    /// The command ran, and its answer is no.
    Refused = 1,
    BadInput = 2,
    NotFound = 3,
    Unavailable = 4,
}

#[derive(Debug)]
struct Explained(Exit, String);

impl Exit {
    pub fn of(error: &anyhow::Error) -> Self {
        let is_bad_input =
            error.is::<SettingError>() || error.is::<SecretError>() || error.is::<SignError>();
        let fallback = if is_bad_input { Self::BadInput } else { Self::Unavailable };
        error.downcast_ref::<Explained>().map_or(fallback, |failure| failure.0)
    }

    pub fn because(self, message: impl fmt::Display) -> anyhow::Error {
        Explained(self, message.to_string()).into()
    }
}

impl fmt::Display for Explained {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.1)
    }
}

impl std::error::Error for Explained {}

pub(crate) fn report(outcome: anyhow::Result<()>) -> ExitCode {
    let error = match outcome {
        Err(error) if !error.is::<output::PipeClosed>() => error,
        _ => return ExitCode::SUCCESS,
    };
    output::note(format!("nightdrop: {}", explain(&error)));
    ExitCode::from(Exit::of(&error) as u8)
}

/// The error, with the next step if one is known.
pub(crate) fn explain(error: &anyhow::Error) -> String {
    format!("{error:#}{}", next_step(error).unwrap_or_default())
}

fn next_step(error: &anyhow::Error) -> Option<&'static str> {
    let call = match error.downcast_ref() {
        Some(nightdrop_store::Error::Aws(call)) => call,
        _ => error.downcast_ref::<CallError>()?,
    };
    if call.is_missing_object() {
        return Some("; the event's body has expired or was deleted");
    }
    let code = call.code()?;
    let steps = [
        ("AccessDenied", "; docs/cli.md has the IAM policy that an operator needs"),
        ("ExpiredToken", "; renew your credentials, for example with `aws sso login`"),
        ("NotFound", "; check the name, and that the region and account are the deployment's"),
        (
            "NonExistentQueue",
            "; check the URL, and that the region and account are the deployment's",
        ),
    ];
    steps.into_iter().find(|(part, _)| code.contains(part)).map(|(_, step)| step)
}
