//! One JSON line for each thing that went wrong. None holds a body.

use std::fmt::Display;

use nightdrop_message::Envelope;
use serde_json::json;

use crate::QueueMessage;

pub(crate) fn error(about: &QueueMessage, message: &str, error: &dyn Display) {
    let (id, subject) = about.envelope().map(|envelope| (&envelope.id, &envelope.subject)).unzip();
    let line = json!({
        "level": "ERROR",
        "message": message,
        "id": id,
        "subject": subject,
        "message_id": about.id(),
        "attempt": about.attempt(),
        "error": error.to_string(),
    });
    println!("{line}");
}

pub(crate) fn unrecorded(event: &Envelope, error: &dyn Display) {
    let message = "the attempt could not be recorded";
    let error = error.to_string();
    println!("{}", json!({ "level": "WARN", "message": message, "id": event.id, "error": error }));
}

pub(crate) fn explain_aborts() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        let message = r#"a panic fails the whole batch; to fail only its event, put panic = "unwind" under [profile.release]"#;
        println!("{}", json!({ "level": "ERROR", "message": message }));
    }));
}
