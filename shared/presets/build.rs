//! Turns `data/*.toml` into constants, so that a receiver parses none of it, and links only the schemes.

use std::fmt::Write;
use std::path::Path;

use anyhow::{Context, Result};
use serde::Deserialize;

/// In the order in which that release listed them.
const FIRST_RELEASE: [&str; 8] =
    ["paystack", "razorpay", "gocardless", "square", "paddle", "revolut", "shopify", "github"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    title: String,
    scheme: Option<String>,
    /// The released options for the id, the type and the subject, where the scheme now has others.
    released: Option<String>,
    secret: String,
    retries: String,
    source: String,
    checked: Checked,
    #[serde(default)]
    unconfirmed: String,
    #[serde(default)]
    notes: String,
    #[serde(default)]
    scheme_advice: String,
    #[serde(default)]
    registration: String,
    #[serde(default)]
    words_refused_in_url: Vec<String>,
    max_url_length: Option<usize>,
    #[serde(default)]
    resending: String,
    list: Option<EventList>,
    /// The preset whose `list` is this one's too.
    same_list_as: Option<String>,
    sample: Option<Sample>,
}

/// What `Debug` writes of these is the constant that `src/event_list.rs` declares.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[expect(dead_code, reason = "only `Debug` reads the fields")]
struct EventList {
    key: String,
    url: Option<String>,
    path: String,
    authentication: Authentication,
    header: Option<(String, String)>,
    #[serde(default)]
    query: String,
    body: Option<String>,
    paging: Paging,
    items: String,
    #[serde(default)]
    may_lack_items: bool,
    #[serde(default)]
    item: String,
    #[serde(default)]
    is_newest_first: bool,
    id: String,
    time: String,
    days: Option<u16>,
    is_live: Option<String>,
    connected: Option<ConnectedAccounts>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[expect(dead_code, reason = "only `Debug` reads the fields")]
enum Authentication {
    Bearer,
    Basic,
    Oauth { token_path: String },
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[expect(dead_code, reason = "only `Debug` reads the fields")]
enum Paging {
    AfterLastId { parameter: String, has_more: String },
    Cursor { parameter: String, at: String },
    NextLink { links: String },
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[expect(dead_code, reason = "only `Debug` reads the fields")]
struct ConnectedAccounts {
    member: String,
    header: String,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Checked {
    Vector,
    Code,
    Documentation,
    ThirdParty,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Sample {
    r#type: String,
    #[serde(default)]
    subject: String,
    body: String,
    field: Option<String>,
}

fn main() -> Result<()> {
    println!("cargo::rerun-if-changed=data");
    let mut files = Vec::new();
    for entry in std::fs::read_dir("data")? {
        let path = entry?.path();
        let name = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".toml"));
        if let Some(name) = name {
            let file: File = toml::from_str(&std::fs::read_to_string(&path)?)
                .with_context(|| path.display().to_string())?;
            files.push((name.to_owned(), file));
        }
    }
    files.sort_by(|(one, _), (other, _)| one.cmp(other));

    let [mut all, mut built_in, mut schemes, mut released, mut first] =
        [const { String::new() }; 5];
    for (name, file) in &files {
        let lister = file.same_list_as.as_ref().unwrap_or(name);
        let (_, lister) =
            files.iter().find(|(other, _)| other == lister).context("no such list")?;
        writeln!(
            if file.scheme.is_some() { &mut all } else { &mut built_in },
            "{},",
            preset(name, file, lister.list.as_ref())
        )?;
        for (list, text) in [(&mut schemes, &file.scheme), (&mut released, &file.released)] {
            text.iter().try_for_each(|text| writeln!(list, "({name:?}, {:?}),", one_line(text)))?;
        }
    }
    for name in FIRST_RELEASE {
        let scheme = files
            .iter()
            .find(|(other, _)| other == name)
            .and_then(|(_, file)| file.scheme.as_ref());
        writeln!(first, "({name:?}, {:?}),", one_line(scheme.context(name)?))?;
    }
    for (name, items) in [
        ("all", all),
        ("built_in", built_in),
        ("schemes", schemes),
        ("released", released),
        ("first", first),
    ] {
        std::fs::write(
            Path::new(&std::env::var("OUT_DIR")?).join(format!("{name}.rs")),
            format!("&[{items}]"),
        )?;
    }
    Ok(())
}

fn preset(name: &str, file: &File, list: Option<&EventList>) -> String {
    let scheme = file.scheme.clone().unwrap_or_default();
    let texts = [
        ("title", &file.title),
        ("scheme", &scheme),
        ("secret", &file.secret),
        ("retries", &file.retries),
        ("source", &file.source),
        ("unconfirmed", &file.unconfirmed),
        ("notes", &file.notes),
        ("scheme_advice", &file.scheme_advice),
        ("registration", &file.registration),
        ("resending", &file.resending),
    ];
    let texts: String =
        texts.iter().map(|(field, text)| format!("{field}: {:?}, ", one_line(text))).collect();
    let sample = file.sample.as_ref().map_or("None".to_owned(), |Sample { r#type, subject, body, field }| {
        format!("Some(Example {{ event_type: {type:?}, subject: {subject:?}, body: {:?}, field: {field:?} }})", body.trim())
    });
    format!(
        "Preset {{ name: {name:?}, {texts} checked: Checked::{:?}, example: {sample}, \
         words_refused_in_url: &{:?}, max_url_length: {:?}, list: {list:?} }}",
        file.checked, file.words_refused_in_url, file.max_url_length
    )
}

fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
