mod options;

use anyhow::Result;
use clap::Subcommand;
use nightdrop_verify::{EndpointDefinition, EndpointName, scope};
use serde_json::json;

use self::options::{EndpointOptions, way_back};
use super::output::{self, Format};
use super::prompt;
use super::secret_input::SecretInput;
use crate::deployment::Deployment;
use crate::ops::api_keys;
use crate::ops::endpoints::{self, AdditionPlan, EndpointSummary, RemovalPlan, UpdatePlan};
use crate::ops::secrets::issues_its_own;

const AFTER_HELP: &str = "\
Examples:
  nightdrop --stack nightdrop endpoint add stripe-connect --provider stripe
  nightdrop --stack nightdrop endpoint add acme-eu --provider acme --scheme 'header=x-acme-signature encoding=hex' --file secret.txt
  nightdrop --stack nightdrop endpoint update stripe-connect --allowed-ips 198.51.100.0/24
  nightdrop --stack nightdrop endpoint list

A change takes effect within a minute, with no deployment. `nightdrop secret` takes an endpoint's name.";

/// Add and change endpoints: further accounts and providers, each with its own URL and secret
#[derive(Subcommand)]
#[command(after_help = AFTER_HELP)]
pub(crate) enum EndpointCommand {
    /// Make an endpoint, and print its URL. It asks for the secret
    Add {
        #[arg(value_parser = parse_name)]
        name: EndpointName,
        #[command(flatten)]
        options: EndpointOptions,
        #[command(flatten)]
        secret: SecretInput,
    },
    /// List the endpoints
    List,
    /// Show an endpoint's URL and settings
    Show {
        #[arg(value_parser = parse_name)]
        name: EndpointName,
    },
    /// Change an endpoint's provider, scheme or settings. An empty value takes a setting away
    Update {
        #[arg(value_parser = parse_name)]
        name: EndpointName,
        #[command(flatten)]
        options: EndpointOptions,
        /// Do not ask before a change that alters dedupe keys or may refuse deliveries
        #[arg(short, long)]
        yes: bool,
    },
    /// Answer its deliveries with 503, so that its provider sends them again
    Disable {
        #[arg(value_parser = parse_name)]
        name: EndpointName,
    },
    /// Take its deliveries again
    Enable {
        #[arg(value_parser = parse_name)]
        name: EndpointName,
    },
    /// Put every endpoint's secret under the deployment's KMS key, and give the standby a replica
    Sync,
    /// Remove an endpoint and its secret. Its events stay
    Remove {
        #[arg(value_parser = parse_name)]
        name: EndpointName,
        /// Do not ask first
        #[arg(short, long)]
        yes: bool,
    },
}

impl EndpointCommand {
    pub(super) async fn run(self, deployment: &Deployment, format: Format) -> Result<()> {
        // A deployment without endpoints is told before anything else.
        deployment.registry().await?;
        if !matches!(self, Self::List | Self::Show { .. }) {
            output::announce(deployment).await?;
        }
        match self {
            Self::Add { name, options, secret } => {
                let plan = AdditionPlan::new(deployment, name, &options.changes()).await?;
                add(deployment, &plan, &secret, format).await
            }
            Self::List => list(endpoints::list(deployment).await?, format),
            Self::Show { name } => print(&endpoints::show(deployment, &name).await?, format),
            Self::Update { name, options, yes } => {
                let plan = UpdatePlan::new(deployment, &name, &options.changes()).await?;
                let way_back =
                    format!("update {name} {}", way_back(&plan.before, &plan.after.definition));
                update(deployment, &plan, yes, &way_back, format).await
            }
            Self::Disable { name } => {
                let plan = UpdatePlan::switch(deployment, &name, true).await?;
                update(deployment, &plan, true, &format!("enable {name}"), format).await
            }
            Self::Enable { name } => {
                let plan = UpdatePlan::switch(deployment, &name, false).await?;
                update(deployment, &plan, true, &format!("disable {name}"), format).await
            }
            Self::Sync => sync(deployment, format).await,
            Self::Remove { name, yes } => remove(deployment, &name, yes, format).await,
        }
    }
}

async fn add(
    deployment: &Deployment,
    plan: &AdditionPlan,
    input: &SecretInput,
    format: Format,
) -> Result<()> {
    for warning in &plan.warnings {
        input.warn(warning, "Add it all the same?")?;
    }
    let secret = input.read(&plan.provider)?;
    if let Some(warning) = plan.url_warning(deployment, &secret) {
        input.warn(warning, "Add it all the same?")?;
    }
    let endpoint = plan.run(deployment, &secret).await?;

    let generated = input.generate.then(|| secret.expose().to_owned());
    if format == Format::Json {
        let mut json = serde_json::to_value(endpoint)?;
        json["generated"] = json!(generated);
        return output::line(json);
    }
    let EndpointSummary { name, url, .. } = endpoint;
    let url = url.unwrap_or_else(|| format!("/endpoints/{name}"));
    match &generated {
        Some(secret) => output::labelled([("URL", &url), ("secret", secret)])?,
        None => output::line(url)?,
    }
    if plan.provider.has_token_in_url() {
        output::note(
            "Give the provider this URL followed by / and the secret, which is its token.",
        );
    } else if input.generate && issues_its_own(&plan.provider) {
        let command = deployment.command();
        output::note(format!(
            "The provider makes its own secret. Store that with `{command} secret set {name}`."
        ));
    }
    Ok(())
}

async fn update(
    deployment: &Deployment,
    plan: &UpdatePlan,
    yes: bool,
    way_back: &str,
    format: Format,
) -> Result<()> {
    plan.warnings.iter().for_each(|warning| output::note(format!("warning: {warning}")));
    if plan.changes_dedupe_keys {
        output::note(
            "This changes its dedupe keys: a retry of an earlier event may be queued as a new one.",
        );
        if !yes {
            prompt::confirm("Change it?")?;
        }
    } else if !plan.warnings.is_empty() && !yes {
        prompt::confirm_on_terminal("Change it?", false)?;
    }
    let (endpoint, command) = (plan.run(deployment).await?, deployment.command());
    output::note(match plan.changes_anything() {
        true => format!(
            "It takes effect within a minute. To go back, run: {command} endpoint {way_back}"
        ),
        false => "Nothing needed changing.".to_owned(),
    });
    print(&endpoint, format)
}

async fn remove(
    deployment: &Deployment,
    name: &EndpointName,
    yes: bool,
    format: Format,
) -> Result<()> {
    let plan = RemovalPlan::new(deployment, name).await?;
    if !yes {
        prompt::confirm(&format!(
            "Remove {name} and its secret? Its deliveries will get 404, and be lost."
        ))?;
    }
    // Another account may get this name. If the key stays, the collector says so.
    if api_keys::retire_scope(deployment, scope::of_endpoint(name.as_str())).await.unwrap_or(false)
    {
        output::note("Its API key is dropped.");
    }
    plan.run().await?;
    output::note(
        "Within a minute its URL answers 404. Its secret is dropped, and its events stay.",
    );
    if let Some(definition) = &plan.definition {
        let (command, options) =
            (deployment.command(), way_back(definition, &EndpointDefinition::new("")));
        output::note(format!(
            "To add it again, have its secret at hand and run: {command} endpoint add {name} {options}"
        ));
    }
    if format == Format::Json { output::line(json!({ "removed": name.as_str() })) } else { Ok(()) }
}

async fn sync(deployment: &Deployment, format: Format) -> Result<()> {
    let changed =
        Vec::from_iter(endpoints::sync_all(deployment).await?.iter().map(ToString::to_string));
    match format {
        Format::Json => output::line(json!({ "changed": changed })),
        Format::Text if changed.is_empty() => output::line("Nothing needed changing."),
        Format::Text => output::line(format!("Changed: {}.", changed.join(", "))),
    }
}

fn list(endpoints: Vec<EndpointSummary>, format: Format) -> Result<()> {
    if endpoints.is_empty() {
        output::note("There are no endpoints; `nightdrop endpoint add` makes one.");
    }
    if format == Format::Json || endpoints.is_empty() {
        return endpoints.iter().try_for_each(|endpoint| print(endpoint, format));
    }
    let cells = |EndpointSummary { name, provider, state, url, .. }| {
        [Some(name), provider, Some(state.to_owned()), url]
            .map(|cell| cell.unwrap_or_else(|| "-".to_owned()))
    };
    output::table(Some(["NAME", "PROVIDER", "STATE", "URL"]), endpoints.into_iter().map(cells))
}

fn print(endpoint: &EndpointSummary, format: Format) -> Result<()> {
    if format == Format::Json {
        return output::line(serde_json::to_string(endpoint)?);
    }
    let fields = [
        ("name", Some(endpoint.name.clone())),
        ("url", endpoint.url.clone()),
        ("provider", endpoint.provider.clone()),
        ("scheme", endpoint.scheme.clone()),
        ("state", Some(endpoint.state.to_owned())),
        ("problem", endpoint.problem.clone()),
        ("previous secret", endpoint.rotating.then(|| "still accepted".to_owned())),
    ];
    output::fields(
        fields.into_iter().chain(
            endpoint.settings.iter().map(|(name, value)| (name.as_str(), Some(value.clone()))),
        ),
    )
}

fn parse_name(text: &str) -> Result<EndpointName, String> {
    EndpointName::parse(&text.trim().to_ascii_lowercase())
        .map_err(|problem| format!("it {problem}"))
}
